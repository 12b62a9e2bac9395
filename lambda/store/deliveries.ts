import { randomBytes } from 'node:crypto';
import { type Delivery, isOpen } from '../model/delivery.js';
import { persistently } from '../model/parallel.js';
import { DAY, unixSeconds } from '../model/time.js';
import { shardOf } from './layout.js';
import type { Key, Table } from './table.js';

export interface DeliveryItem extends Key, Omit<Delivery, 'id'> {
  readonly v?: number;
  readonly listedUnder: string;
  readonly backlog?: string;
  readonly expiresAt?: number;
}

/** Ids sort by time, so the table itself lists deliveries in order and no index has to. */
export function deliveryKey(id: string): Key {
  return { pk: `delivery#${shardOf(id)}`, sk: id };
}

function toItem(delivery: Delivery): DeliveryItem {
  const { id, ...fields } = delivery;
  const item = { ...deliveryKey(id), ...fields, listedUnder: delivery.route };
  if (isOpen(delivery)) return { ...item, backlog: `open#${shardOf(id)}` };
  // It outlives its event, so that a late duplicate cannot find the event and create the delivery again.
  const expiresAt = unixSeconds(delivery.eventKeptUntil + DAY);
  return { ...item, expiresAt, backlog: delivery.state === 'dead' ? `dead#${shardOf(id)}` : undefined };
}

export function fromItem(item: DeliveryItem): Delivery {
  const { pk, sk, v, listedUnder, backlog, expiresAt, ...fields } = item;
  return { id: sk, ...fields };
}

export class DeliveryStore {
  constructor(private readonly table: Table) {}

  /** False if it exists already. */
  create(delivery: Delivery): Promise<boolean> {
    return this.table.put(toItem(delivery), { when: 'attribute_not_exists(pk)' });
  }

  async get(id: string): Promise<Delivery | undefined> {
    const item = await this.table.get<DeliveryItem>(deliveryKey(id));
    return item && fromItem(item);
  }

  /** Those that exist, in the order asked for. */
  async getMany(ids: readonly string[]): Promise<Delivery[]> {
    const items = await this.table.getMany<DeliveryItem>(ids.map(deliveryKey));
    const found = new Map(items.map((item) => [item.sk, fromItem(item)]));
    return ids.flatMap((id) => found.get(id) ?? []);
  }

  /**
   * Writes a changed delivery, unless someone else has written since it was read. That one condition makes a lease
   * exclusive, and keeps a forwarder that has lost its lease from recording anything.
   *
   * A caller with something that cannot be had again, such as n8n's answer, has it tried until `persistUntil`.
   */
  async save(changed: Delivery, persistUntil: number = 0): Promise<Delivery | undefined> {
    const next = { ...changed, revision: randomBytes(9).toString('base64url') };
    const written = await persistently(persistUntil, () =>
      this.table.put(toItem(next), {
        // The second clause is for the retry of a write that did go through.
        when: '#revision = :read OR #revision = :written',
        values: { read: changed.revision, written: next.revision },
      }),
    );
    return written ? next : undefined;
  }
}
