import type { Context, SQSBatchResponse, SQSEvent } from 'aws-lambda';
import { readDestinations } from '../model/settings.js';
import { Store } from '../store/store.js';
import { handleBatch } from './batch.js';

const store = Store.fromEnvironment(process.env);
const destinations = readDestinations(process.env);

export async function handler(event: SQSEvent, context: Context): Promise<SQSBatchResponse> {
  return handleBatch(event, { store, destinations, endsAt: Date.now() + context.getRemainingTimeInMillis() });
}
