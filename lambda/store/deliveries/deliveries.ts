import { retryUntil } from '../../async/retry.js';
import type { Key, Table } from '../../aws/table.js';
import { type Delivery, failedAfterDelivery, isDismissed, isUnfinished } from '../../model/delivery/delivery.js';
import type { Settings } from '../../model/deployment/settings.js';
import { upToDate } from '../earlier-releases.js';
import { BURST_FORMAT_VERSION, shardOf } from '../layout.js';
import { partitionKeyOf, partitionOf } from './backlog-partitions.js';
import { expiryOf } from './expiry.js';
import { JobList } from './job-list.js';

export interface DeliveryItem extends Key, Omit<Delivery, 'id' | 'stage'> {
  readonly v?: number;
  /**
   * A cancelled or superseded delivery is stored as dead with this flag, so that an earlier release does not take it for
   * delivered.
   */
  readonly isCancelled?: boolean;
  /** The partition key of the by-route index. */
  readonly listedUnder: string;
  /**
   * The partition key of the backlog index. It is `dead#<shard>` or `cancelled#<shard>` in those states, `failed#<shard>` for a
   * delivered one whose execution failed, `dismissed#<shard>` once that is dismissed, and absent for any other delivered one
   * and for a superseded one.
   */
  readonly backlog?: string;
  readonly expiresAt?: number;
}

/** Ids sort by time, so the table can list deliveries in order without an index. */
export function deliveryKey(id: string): Key {
  return { pk: `delivery#${shardOf(id)}`, sk: id };
}

function toItem(delivery: Delivery): DeliveryItem {
  const { id, stage, ...fields } = delivery;
  const item = { ...deliveryKey(id), ...fields, listedUnder: delivery.route };
  if (isUnfinished(delivery))
    return { ...item, v: delivery.burst && BURST_FORMAT_VERSION, backlog: partitionKeyOf(delivery) };
  const expiresAt = expiryOf(delivery);
  const { state } = delivery;
  const list = state === 'dead' || state === 'cancelled' ? state : failedAfterDelivery(delivery) && 'failed';
  const ifCancelled =
    (state === 'cancelled' || state === 'superseded') && ({ state: 'dead', isCancelled: true } as const);
  return {
    ...item,
    ...ifCancelled,
    expiresAt,
    backlog: list ? `${isDismissed(delivery) ? 'dismissed' : list}#${shardOf(id)}` : undefined,
  };
}

export class DeliveryStore {
  readonly jobs: JobList;

  constructor(
    private readonly table: Table,
    private readonly settings: Settings,
  ) {
    this.jobs = new JobList(table);
  }

  fromItem(item: DeliveryItem): Delivery {
    const { pk, sk, v, listedUnder, backlog, expiresAt, isCancelled, ...fields } = item;
    const stage = partitionOf(backlog ?? '')?.stage ?? 'closing';
    return upToDate({ id: sk, ...fields, stage }, isCancelled, this.settings);
  }

  /** Returns false if the delivery already exists. */
  async create(delivery: Delivery): Promise<boolean> {
    if (delivery.job) await this.jobs.add(delivery.id);
    return this.table.put(toItem(delivery), { when: 'attribute_not_exists(pk)' });
  }

  async get(id: string): Promise<Delivery | undefined> {
    const item = await this.table.get<DeliveryItem>(deliveryKey(id));
    return item && this.fromItem(item);
  }

  /** Returns the deliveries that exist, in the order of `ids`. */
  async getMany(ids: readonly string[]): Promise<Delivery[]> {
    const items = await this.table.getMany<DeliveryItem>(ids.map(deliveryKey));
    const found = new Map(items.map((item) => [item.sk, this.fromItem(item)]));
    return ids.flatMap((id) => found.get(id) ?? []);
  }

  /**
   * Writes a changed delivery, and returns it with its new revision. Returns undefined if someone else has saved the
   * delivery since it was read. That condition makes a lease exclusive, and keeps a forwarder that has lost its lease
   * from recording anything. Only commit.ts calls this.
   *
   * A write that fails with an error is retried until `keepTryingUntil`. By default it is not retried.
   */
  async save(changed: Delivery, keepTryingUntil: number = 0): Promise<Delivery | undefined> {
    const next = { ...changed, revision: this.table.runtime.randomUUID().slice(-12) };
    const written = await retryUntil(
      keepTryingUntil,
      () =>
        this.table.put(toItem(next), {
          // The second clause lets a retry succeed when the write went through but its response was lost.
          when: '#revision = :read OR #revision = :written',
          values: { read: changed.revision, written: next.revision },
        }),
      this.table.runtime,
    );
    return written ? next : undefined;
  }
}
