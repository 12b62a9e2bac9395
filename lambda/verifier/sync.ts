import { withTimeout } from '../async/timeout.js';
import type { Delivery } from '../model/delivery/delivery.js';
import { type DirectAnswer, unpack } from '../model/deployment/direct-call.js';
import { describeError, isNamed } from '../model/errors.js';
import type { WorkflowResult } from '../model/n8n/workflow-result.js';
import type { Store } from '../store/store.js';
import { log } from '../telemetry/log.js';
import { tryEnqueue } from './accept.js';
import { CLEAN_UP_TIME, callForSyncCaller } from './sync-caller-limit.js';

/** The event is already stored, so an error here is only logged, and the sender gets the route's fallback reply. */
function logError(error: unknown): undefined {
  if (!isNamed(error, 'AbortError')) log.warn('could not wait for an answer', { error: describeError(error) });
  return undefined;
}

/** Asks the forwarder to attempt a stored delivery at once. Returns undefined if there is no result by `replyBy`. */
export async function awaitResult(
  delivery: Delivery,
  replyBy: number,
  store: Store,
): Promise<WorkflowResult | undefined> {
  const { reply, failure } = await askForwarder(delivery, replyBy, store);
  if (reply) return { kind: 'reply', reply: unpack(reply) };
  if (failure) return { kind: 'failure', message: failure };

  // The queue takes over from here. If the attempt is still running, its lease keeps the message from starting another.
  const timeout = Math.max(CLEAN_UP_TIME, replyBy - store.runtime.now());
  const [stored] = await Promise.all([
    withTimeout(timeout, store.results.stopWaiting(delivery.id).catch(logError), store.runtime),
    withTimeout(timeout, tryEnqueue([delivery], store), store.runtime),
  ]);
  // A result that has just been stored can still go in the reply, unless it is going to Slack as a follow-up.
  return stored?.channel === 'reply' || !delivery.followsUp ? stored?.result : undefined;
}

/** Returns an empty answer if the forwarder cannot be asked, or does not answer in time. */
async function askForwarder(delivery: Delivery, replyBy: number, store: Store): Promise<DirectAnswer> {
  if (store.runtime.now() >= replyBy) return {};
  const call = { kind: 'deliver', id: delivery.id, replyBy } as const;
  const asking = callForSyncCaller(delivery.route, call, store);
  const result = await withTimeout(
    replyBy + CLEAN_UP_TIME / 2 - store.runtime.now(),
    asking.catch(logError),
    store.runtime,
  );
  if (result?.kind === 'failed') logError(result.error);
  return result?.kind === 'finished' ? result.answer : {};
}
