import type { Delivery } from '../model/delivery.js';
import { type DeliverCall, type DirectAnswer, unpack } from '../model/direct-call.js';
import { describeError, isNamed } from '../model/errors.js';
import { within } from '../model/parallel.js';
import type { Result } from '../model/result.js';
import type { Store } from '../store/store.js';
import { log } from '../telemetry/log.js';
import { wake } from './accept.js';
import { asWaiter, CLOSING_TIME } from './waiters.js';

/** The event is stored, so nothing that goes wrong from here on is the sender's concern. */
function noted(error: unknown): undefined {
  if (!isNamed(error, 'AbortError')) log.warn('could not wait for an answer', { error: describeError(error) });
  return undefined;
}

/** Has a stored delivery attempted at once. Undefined if its result is not in by `replyBy`; it then comes later. */
export async function awaitResult(delivery: Delivery, replyBy: number, store: Store): Promise<Result | undefined> {
  const call: DeliverCall = { kind: 'deliver', id: delivery.id, replyBy };
  const asking =
    Date.now() < replyBy
      ? asWaiter(store, replyBy, () => store.callForwarder<DirectAnswer>(call, replyBy)).catch(noted)
      : undefined;
  const answer = asking && (await within(replyBy + CLOSING_TIME / 2 - Date.now(), asking));
  if (answer?.reply) return { reply: unpack(answer.reply) };
  if (answer?.failure) return { failure: answer.failure };

  // The queue takes over. If the run is still going, its lease keeps the message from starting another.
  const closing = Math.max(CLOSING_TIME, replyBy - Date.now());
  const [stored] = await Promise.all([
    within(closing, store.results.stopWaiting(delivery.id).catch(noted)),
    within(closing, wake([delivery], store)),
  ]);
  return stored?.way === 'reply' || !delivery.followsUp ? stored?.result : undefined;
}
