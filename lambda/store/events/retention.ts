import type { Delivery } from '../../model/delivery/delivery.js';
import { DAY } from '../../model/time.js';
import type { Store } from '../store.js';

/** Extending an event's retention rewrites the whole event, so a change smaller than this is not made. */
const SLACK = DAY / 4;

type Kept = Pick<Delivery, 'eventId' | 'eventKeptUntil'>;

/**
 * Whether less than half of the retention period is left. It is also true if more than a whole period is left, because
 * `retentionDays` has then been lowered, and the bucket would drop the body before the recorded time.
 */
export function needsRetentionUpdate(store: Store, delivery: Pick<Kept, 'eventKeptUntil'>): boolean {
  const retention = store.settings.retentionDays * DAY;
  const left = delivery.eventKeptUntil - store.runtime.now();
  return left < retention / 2 || left > retention + SLACK;
}

/**
 * Keeps a delivery's event for about a whole retention period from now, and returns the time at which it then expires.
 */
export async function extendRetention(store: Store, delivery: Kept): Promise<number> {
  const until = store.runtime.now() + store.settings.retentionDays * DAY;
  if (Math.abs(until - delivery.eventKeptUntil) <= SLACK) return delivery.eventKeptUntil;
  await store.events.keepUntil(delivery.eventId, until);
  return until;
}
