import { mergeBySortKey } from '../../aws/merge-queries.js';
import type { Key, Table } from '../../aws/table.js';
import type { Delivery, Stage } from '../../model/delivery/delivery.js';
import { AFTER_EVERY_ID, BEFORE_EVERY_ID } from '../../model/ids.js';
import { BACKLOG_INDEX } from '../layout.js';
import { type Partition, partitionKeyOf, partitionOf } from './backlog-partitions.js';
import { deliveryKey } from './deliveries.js';

/** The fields of an unfinished delivery that the backlog index holds. */
export type BacklogEntry = Pick<
  Delivery,
  | 'id'
  | 'route'
  | 'destination'
  | 'path'
  | 'eventId'
  | 'stage'
  | 'wakeAt'
  | 'giveUpAt'
  | 'eventKeptUntil'
  | 'replayedAt'
>;

/** The ids from `from` up to, but not including, `before`. */
export interface IdRange {
  readonly from: string;
  readonly before?: string;
}

/**
 * The index of unfinished deliveries. The writes here do not change a delivery's revision, so they never make a
 * forwarder's save fail.
 */
export class Backlog {
  constructor(private readonly table: Table) {}

  /** Returns the partitions that hold a delivery. The index itself is asked, so a removed route's are found too. */
  async partitions(): Promise<Partition[]> {
    const keys = await this.table.partitionsOf(BACKLOG_INDEX.name, BACKLOG_INDEX.partitionKey, AFTER_EVERY_ID);
    return keys.flatMap((key) => partitionOf(key) ?? []);
  }

  /** Yields one partition's entries, oldest first. */
  async *entriesIn(
    { key, stage }: Partition,
    pageSize: number,
    { from, before }: IdRange = { from: BEFORE_EVERY_ID },
  ): AsyncGenerator<BacklogEntry & Key, void> {
    const items = this.table.query<BacklogEntry & Key>({
      index: BACKLOG_INDEX.name,
      where: '#backlog = :key AND sk BETWEEN :from AND :to',
      values: { key, from, to: before ?? AFTER_EVERY_ID },
      pageSize,
    });
    for await (const item of items) if (item.sk !== before) yield { ...item, id: item.sk, stage };
  }

  /** Yields the entries of all partitions, oldest first. */
  async *read(): AsyncGenerator<BacklogEntry, void> {
    const partitions = await this.partitions();
    const pageSize = Math.max(10, Math.ceil(1000 / partitions.length));
    yield* mergeBySortKey(
      partitions.map((partition) => this.entriesIn(partition, pageSize)),
      'oldest',
    );
  }

  /**
   * Changes a delivery's stage and wake time. Returns false if it has finished since the read, or if it has another wake
   * time, which every change of stage gives it.
   */
  async move(entry: BacklogEntry, stage: Stage, wakeAt: number): Promise<boolean> {
    const moved = await this.table.update(deliveryKey(entry.id), 'SET #backlog = :to, #wakeAt = :wakeAt', {
      when: 'begins_with(#backlog, :open) AND #wakeAt = :read',
      values: { open: 'open#', to: partitionKeyOf({ ...entry, stage }), read: entry.wakeAt, wakeAt },
    });
    return moved !== undefined;
  }

  async setEventRetention(id: string, until: number): Promise<void> {
    await this.table.update(deliveryKey(id), 'SET #eventKeptUntil = :until', {
      when: 'attribute_exists(#backlog)',
      values: { until },
    });
  }
}
