import type { Delivery } from '../model/delivery.js';
import { replayed } from '../model/transitions.js';
import { keepEvent } from './retention.js';
import type { Store } from './store.js';

/** Makes a delivery pending again, for the DLQ and the CLI alike. Undefined if someone else changed it first. */
export async function revive(store: Store, delivery: Delivery): Promise<Delivery | undefined> {
  const eventKeptUntil = await keepEvent(store, delivery);
  const revived = await store.deliveries.save({ ...replayed(delivery, Date.now(), store.settings), eventKeptUntil });
  if (revived?.lane) await store.lanes.join(revived.lane, revived.id);
  return revived;
}
