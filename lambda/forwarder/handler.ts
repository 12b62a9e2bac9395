import type { Context, SQSEvent } from 'aws-lambda';
import type { DirectCall } from '../model/deployment/direct-call.js';
import { readDestinations } from '../model/deployment/settings.js';
import { send } from '../network/http.js';
import { Store } from '../store/store.js';
import type { Forwarder } from './context.js';
import { type ForwarderAnswer, forward } from './invocation.js';

const forwarder: Forwarder = {
  store: Store.fromEnvironment(process.env, { batchesReads: true }),
  destinations: readDestinations(process.env),
  send,
};

export function handler(event: SQSEvent | DirectCall, lambda: Context): Promise<ForwarderAnswer> {
  return forward(event, forwarder, lambda.getRemainingTimeInMillis());
}
