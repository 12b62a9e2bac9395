import { SHORT_WAIT } from '../model/back-off.js';
import { type Delivery, isLeased, isOpen } from '../model/delivery.js';
import { SECOND } from '../model/time.js';
import { died, discharged, heldByCircuit, heldByPause } from '../model/transitions.js';
import { keepEvent } from '../store/retention.js';
import { attempt, recordInterruption } from './attempt.js';
import { followUp } from './follow-up.js';
import type { NoTurn } from './pace.js';
import { hasTime, type Run } from './run.js';
import { settle } from './settlement.js';

/** A delivery that has more to do. */
export interface Next {
  readonly delivery: Delivery;
  /** When to look at it again. Absent if it is held, and the scheduler will say when. */
  readonly at?: number;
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
  if ('delivery' in changed) return changed;
  return changed.state === 'pending' && !hasTime(run)
    ? { delivery: changed, at: changed.dueAt }
    : advance(changed, run);
}

/** The delivery as one step has left it, or why it must wait. Undefined if someone else changed it first. */
async function step(delivery: Delivery, run: Run): Promise<Delivery | Next | undefined> {
  const { store } = run;
  if (delivery.owed?.includes('dead-letter')) return reportDeath(delivery, run);
  if (delivery.owed?.includes('follow-up')) return followUp(delivery, run);
  if (delivery.lease) return recordInterruption(delivery, run);
  if (Date.now() >= (delivery.staleAt ?? Number.POSITIVE_INFINITY))
    return settle(died(delivery, 'expired', Date.now(), store.settings), run);
  if (await store.pauses.isPaused(delivery.route)) return park(heldByPause(delivery, Date.now()), run);
  const attempted = await attempt(delivery, run);
  return attempted && 'kind' in attempted ? wait(delivery, attempted, run) : attempted;
}

async function wait(delivery: Delivery, why: NoTurn, run: Run): Promise<Delivery | Next | undefined> {
  const now = Date.now();
  const { settings } = run.store;
  if (why.kind === 'busy') return { delivery, at: now + SECOND };
  if (now >= (delivery.giveUpAt ?? Number.POSITIVE_INFINITY))
    return settle(died(delivery, 'horizon-passed', now, settings), run);
  // n8n restarts in seconds, and the scheduler comes only each minute. So at first the messages stay.
  if (now - why.since < Math.min(SHORT_WAIT, settings.repairAfterSeconds * SECOND))
    return { delivery, at: Math.min(why.probeAt, now + 5 * SECOND) };
  return park(heldByCircuit(delivery, now, settings), run);
}

async function park(held: Delivery, { store }: Run): Promise<Next | undefined> {
  const delivery = await store.deliveries.save(held);
  return delivery && { delivery };
}

async function reportDeath(dead: Delivery, { store }: Run): Promise<Delivery | undefined> {
  // The alarm matters more than a longer retention.
  const eventKeptUntil = await keepEvent(store, dead).catch(() => dead.eventKeptUntil);
  await store.queues.reportDead(dead);
  return store.deliveries.save({ ...discharged(dead, 'dead-letter'), eventKeptUntil });
}
