import type { Delivery } from '../model/delivery.js';
import { deliveryKey } from './deliveries.js';
import { BACKLOG_INDEX, everyShard } from './layout.js';
import { merged } from './merge.js';
import type { Key, Table } from './table.js';

/** What the backlog index holds of an unfinished delivery. */
export type Waiting = Pick<
  Delivery,
  'id' | 'route' | 'destination' | 'path' | 'eventId' | 'wakeAt' | 'giveUpAt' | 'eventKeptUntil' | 'replayedAt'
>;

/** The unfinished deliveries. These writes leave the revision alone, so they never cost a forwarder its lease. */
export class Backlog {
  constructor(private readonly table: Table) {}

  /** Oldest first. */
  async *read(): AsyncGenerator<Waiting, void> {
    const shards = everyShard('open').map((shard) =>
      this.table.query<Waiting & Key>({ index: BACKLOG_INDEX.name, where: '#backlog = :shard', values: { shard } }),
    );
    for await (const item of merged(shards, 'oldest')) yield { ...item, id: item.sk };
  }

  /** False if the wake time is no longer the one that was read: someone has got to the delivery since. */
  async moveWake(waiting: Pick<Waiting, 'id' | 'wakeAt'>, wakeAt: number): Promise<boolean> {
    const item = await this.table.update(deliveryKey(waiting.id), 'SET #wakeAt = :wakeAt', {
      when: '#wakeAt IN (:read, :wakeAt) AND begins_with(#backlog, :open)',
      values: { read: waiting.wakeAt, wakeAt, open: 'open#' },
    });
    return item !== undefined;
  }

  async noteEventKept(id: string, until: number): Promise<void> {
    await this.table.update(deliveryKey(id), 'SET #eventKeptUntil = :until', {
      when: 'attribute_exists(#backlog)',
      values: { until },
    });
  }
}
