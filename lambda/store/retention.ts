import type { Delivery } from '../model/delivery.js';
import { DAY } from '../model/time.js';
import type { Store } from './store.js';

/** How far an event's end may be from a full retention period away before the event is worth rewriting. */
const SLACK = DAY / 4;

type Kept = Pick<Delivery, 'eventId' | 'eventKeptUntil'>;

/** An end too far away counts too: the retention has been lowered, and the bucket will drop the body early. */
export function needsKeeping(store: Store, delivery: Kept): boolean {
  const retention = store.settings.retentionDays * DAY;
  const left = delivery.eventKeptUntil - Date.now();
  return left < retention / 2 || left > retention + SLACK;
}

/** Makes sure that a delivery's event has about a full retention period ahead of it, and returns when that ends. */
export async function keepEvent(store: Store, delivery: Kept): Promise<number> {
  const until = Date.now() + store.settings.retentionDays * DAY;
  if (Math.abs(until - delivery.eventKeptUntil) <= SLACK) return delivery.eventKeptUntil;
  await store.events.keepUntil(delivery.eventId, until);
  return until;
}
