// The forwarder's half of the limit on sync callers. verifier/sync-caller-limit.ts states the invariant.
import { retryUntil } from '../../async/retry.js';
import { withTimeout } from '../../async/timeout.js';
import type { DeliverCall, ProxyCall } from '../../model/deployment/direct-call.js';
import { describeError } from '../../model/errors.js';
import { SECOND } from '../../model/time.js';
import { type HeldSlot, routeTag } from '../../store/limits/semaphore.js';
import { log } from '../../telemetry/log.js';
import type { ForwarderContext } from '../context.js';

/** An answer that is ready later than this before the deadline may not reach the verifier in time. */
const TAKE_OVER_AHEAD = 100;
const RETRY_TIME = 2 * SECOND;

/**
 * Does a sync caller's work. If the work outlasts the caller's deadline, this keeps the caller's slot until it ends.
 */
export async function holdingCallerSlot<Answer>(
  { callerSlot, replyBy }: DeliverCall | ProxyCall,
  context: ForwarderContext,
  work: () => Promise<Answer>,
): Promise<Answer> {
  const working = work();
  if (!callerSlot) return working;
  const ended = Promise.allSettled([working]);
  if (await withTimeout(Math.max(0, replyBy - TAKE_OVER_AHEAD - context.now()), ended, context.store.runtime))
    return working;

  const { route, token, item = 0 } = callerSlot;
  const held = await takeOver(route, { token, item }, context);
  await ended;
  await release(held, context);
  return working;
}

/** Replaces the verifier's token with one that lasts as long as this invocation can, and returns the one to release. */
async function takeOver(route: string, slot: HeldSlot, context: ForwarderContext): Promise<HeldSlot> {
  const { store, now, endsAt: expiresAt } = context;
  // No limit applies, because this function is running already. DynamoDB cannot add to a set and delete from it in one
  // write, so the new token goes in first, and the slot is never seen to be free.
  const holder = { routeTag: routeTag(route), expiresAt, name: store.runtime.randomUUID().slice(0, 8) };
  try {
    const own = await retryUntil(now() + RETRY_TIME, () => store.syncCallers.add(holder, slot.item), store.runtime);
    await release(slot, context);
    return own;
  } catch (error) {
    log.warn("could not take over a sync caller's slot", { error: describeError(error) });
    return slot;
  }
}

function release(slot: HeldSlot, { store, now }: ForwarderContext): Promise<void> {
  return retryUntil(now() + RETRY_TIME, () => store.syncCallers.release(slot), store.runtime).catch((error: unknown) =>
    log.warn("could not release a sync caller's slot; it will expire", { error: describeError(error) }),
  );
}
