import type { Delivery } from '../model/delivery.js';
import { DAY } from '../model/time.js';
import type { Store } from './store.js';

/**
 * Makes sure that a delivery's event has most of a retention period ahead of it, and returns when it will end.
 * `slack` is how much of the period may have gone before the event is worth rewriting.
 */
export async function keepEvent(
  store: Store,
  delivery: Pick<Delivery, 'eventId' | 'eventKeptUntil'>,
  slack: number = DAY / 4,
): Promise<number> {
  const until = Date.now() + store.settings.retentionDays * DAY;
  if (until - delivery.eventKeptUntil <= slack) return delivery.eventKeptUntil;
  await store.events.keepUntil(delivery.eventId, until);
  return until;
}
