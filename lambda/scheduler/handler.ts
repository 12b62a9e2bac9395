import type { Context } from 'aws-lambda';
import { Store } from '../store/store.js';
import { schedule } from './schedule.js';

const store = Store.fromEnvironment(process.env);

export function handler(_event: unknown, context: Context): Promise<void> {
  return schedule(store, context.getRemainingTimeInMillis());
}
