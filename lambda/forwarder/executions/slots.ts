// Under `waitFor: execution`, a concurrency slot is held by the execution, and no function stays to watch it.
import { settleAll } from '../../async/parallel.js';
import type { Delivery } from '../../model/delivery/delivery.js';
import { namesExecutionOf } from '../../store/earlier-releases.js';
import { checkTimeOf } from '../../store/limits/destination-limiter.js';
import { routeTag } from '../../store/limits/semaphore.js';
import type { ForwarderContext } from '../context.js';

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
    await limiter.hold(delivery.id, routeTag(delivery.route), latest, own[0]?.item ?? 0);
  }
  await settleAll(own.filter((slot) => checkTimeOf(slot) < latest).map((slot) => limiter.release(slot)));
}
