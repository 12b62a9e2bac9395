import { type Delivery, isLeased, isOpen } from '../model/delivery.js';
import { SECOND } from '../model/time.js';
import { discharged } from '../model/transitions.js';
import { keepEvent } from '../store/retention.js';
import { attempt, recordInterruption } from './attempt.js';
import { followUp } from './follow-up.js';
import type { Run } from './run.js';

/** A delivery that has more to do, and when to look at it again. */
export interface Next {
  readonly delivery: Delivery;
  readonly at: number;
}

const LEASE_WATCH = 3 * SECOND;

/** Takes a delivery as far as it can go for now. Calling it twice, or too early, does no harm. */
export async function advance(delivery: Delivery, run: Run): Promise<Next | undefined> {
  const now = Date.now();
  if (!isOpen(delivery)) return undefined;
  if (isLeased(delivery, now)) return { delivery, at: now + LEASE_WATCH };
  if (!delivery.lease && delivery.dueAt > now) return { delivery, at: delivery.dueAt };

  const changed = await step(delivery, run);
  if (!changed) return { delivery, at: Date.now() + SECOND };
  return changed.state === 'pending' ? { delivery: changed, at: changed.dueAt } : advance(changed, run);
}

/** Undefined if someone else changed the delivery first. */
function step(delivery: Delivery, run: Run): Promise<Delivery | undefined> {
  if (delivery.owed?.includes('dead-letter')) return reportDeath(delivery, run);
  if (delivery.owed?.includes('follow-up')) return followUp(delivery, run);
  return delivery.lease ? recordInterruption(delivery, run) : attempt(delivery, run);
}

async function reportDeath(dead: Delivery, { store }: Run): Promise<Delivery | undefined> {
  // The alarm matters more than a longer retention.
  const eventKeptUntil = await keepEvent(store, dead).catch(() => dead.eventKeptUntil);
  await store.queues.reportDead(dead);
  return store.deliveries.save({ ...discharged(dead, 'dead-letter'), eventKeptUntil });
}
