import type { Context, SQSBatchResponse, SQSEvent } from 'aws-lambda';
import type { DirectAnswer, DirectCall, Examination } from '../model/direct-call.js';
import { readDestinations } from '../model/settings.js';
import { Store } from '../store/store.js';
import { handleBatch } from './batch.js';
import { deliverNow } from './deliver-now.js';
import { examine } from './examination.js';
import { passThrough } from './proxy.js';

const store = Store.fromEnvironment(process.env, { sharesReads: true });
const destinations = readDestinations(process.env);

export async function handler(
  event: SQSEvent | DirectCall,
  context: Context,
): Promise<SQSBatchResponse | DirectAnswer | Examination> {
  const run = { store, destinations, startedAt: Date.now(), endsAt: Date.now() + context.getRemainingTimeInMillis() };
  if ('Records' in event) return handleBatch(event, run);
  if (event.kind === 'examine') return examine(event, run);
  return event.kind === 'deliver' ? deliverNow(event, run) : passThrough(event, run);
}
