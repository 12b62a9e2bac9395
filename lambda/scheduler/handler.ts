import type { Context } from 'aws-lambda';
import { SECOND } from '../model/time.js';
import { Store } from '../store/store.js';
import { sweep } from './sweep.js';

const store = Store.fromEnvironment(process.env);

export async function handler(_event: unknown, context: Context): Promise<void> {
  await sweep(store, Date.now() + context.getRemainingTimeInMillis() - 15 * SECOND);
}
