// Under `waitFor: execution`, a concurrency slot is held by the execution, and no function stays to watch it.
//
// Invariant: such a slot names its delivery, and expires `GRACE` after that delivery's next check is due. So any
// forwarder can see from the slot when to make the check, and a slot that nobody renews comes free.

import { settleAll } from '../../async/parallel.js';
import { FIRST_CHECK_AFTER } from '../../model/delivery/back-off.js';
import type { Delivery } from '../../model/delivery/delivery.js';
import { MINUTE } from '../../model/time.js';
import { namesExecutionOf } from '../../store/earlier-releases.js';
import type { DestinationLimiter, SlotHolder } from '../../store/limits/destination-limiter.js';
import { type HeldSlot, routeTag } from '../../store/limits/semaphore.js';
import type { ForwarderContext } from '../context.js';

const GRACE = 5 * MINUTE;

export const checkTimeOf = ({ expiresAt }: SlotHolder): number => expiresAt - GRACE;

/** Call this before the slot of the call that started the execution is released. */
export async function holdForNewExecution(
  limiter: DestinationLimiter,
  deliveryId: string,
  tag: string,
  callSlot: HeldSlot,
  now: number,
): Promise<void> {
  await limiter.hold(deliveryId, tag, now + FIRST_CHECK_AFTER + GRACE, callSlot.item);
}

/**
 * Frees a delivery's slot or, if it `needsSlot`, makes that slot show the time of its next check. A slot whose time is
 * wrong by no more than `tolerance` is left as it is, which saves two writes.
 */
export async function updateSlot(
  delivery: Delivery,
  needsSlot: boolean,
  tolerance: number,
  { store, destinations }: ForwarderContext,
): Promise<void> {
  const limiter = store.limiterFor(delivery.destination);
  const { holders } = await limiter.read(destinations[delivery.destination]?.maxConcurrency ?? 1);
  const own = holders.filter(({ name }) => namesExecutionOf(name, delivery));
  if (!needsSlot) return void (await settleAll(own.map((slot) => limiter.release(slot))));
  // One write cannot both add to a set and delete from it. A token is deleted only once a later one is there, so the slot
  // is never free in between, even if two forwarders do this at once.
  let latest = Math.max(...own.map(checkTimeOf));
  if (latest < delivery.dueAt - tolerance) {
    latest = delivery.dueAt;
    await limiter.hold(delivery.id, routeTag(delivery.route), latest + GRACE, own[0]?.item ?? 0);
  }
  await settleAll(own.filter((slot) => checkTimeOf(slot) < latest).map((slot) => limiter.release(slot)));
}
