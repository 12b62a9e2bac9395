import type { Delivery, DeliveryState } from '../model/delivery.js';
import { firstIdAt } from '../model/ids.js';
import { type DeliveryItem, type DeliveryStore, fromItem } from './deliveries.js';
import { BACKLOG_INDEX, everyShard, ROUTE_INDEX, SHARDS } from './layout.js';
import { merged } from './merge.js';
import type { Key, Query, Table } from './table.js';

export interface Span {
  readonly route?: string;
  readonly since?: number;
  /** The id that the previous page ended with. */
  readonly before?: string;
}

export interface DeliveryFilter extends Span {
  readonly state?: DeliveryState;
}

/** The part of a query that reads one partition backwards in time. Ids are hex, so `g` sorts after them all. */
export function newestIn(partitionKey: string, partition: string, filter: Span): Query {
  const from = firstIdAt(filter.since ?? 0);
  // BETWEEN includes its ends. The previous page's last id, less its last character, sorts just before it.
  const to = filter.before?.slice(0, -1) ?? 'g';
  return {
    where: `#${partitionKey} = :partition AND sk BETWEEN :from AND :to`,
    // biome-ignore lint/complexity/useMathMinMax: these are strings
    values: { partition, from, to: to < from ? from : to, route: filter.route },
    newestFirst: true,
  };
}

/** Lists deliveries, newest first, from whichever of the table and its indexes holds the fewest that do not match. */
export class DeliveryListing {
  constructor(
    private readonly table: Table,
    private readonly deliveries: DeliveryStore,
  ) {}

  async *read(filter: DeliveryFilter, pageSize: number): AsyncGenerator<Delivery, void> {
    for await (const delivery of this.candidates(filter, pageSize)) {
      if (!filter.state || delivery.state === filter.state) yield delivery;
    }
  }

  private async *candidates(filter: DeliveryFilter, pageSize: number): AsyncGenerator<Delivery, void> {
    const perShard = Math.ceil((2 * pageSize) / SHARDS) + 1;
    if (filter.state === 'pending' || filter.state === 'dead') {
      const shards = everyShard(filter.state === 'dead' ? 'dead' : 'open').map((shard) =>
        this.table.query<Key>({
          ...newestIn(BACKLOG_INDEX.partitionKey, shard, filter),
          index: BACKLOG_INDEX.name,
          ...(filter.route ? { filter: '#route = :route' } : { pageSize: perShard }),
        }),
      );
      yield* this.load(merged(shards, 'newest'), pageSize);
    } else if (filter.route) {
      const query = { ...newestIn(ROUTE_INDEX.partitionKey, filter.route, filter), index: ROUTE_INDEX.name, pageSize };
      yield* this.load(this.table.query<Key>(query), pageSize);
    } else {
      const shards = everyShard('delivery').map((shard) =>
        this.table.query<DeliveryItem>({ ...newestIn('pk', shard, filter), pageSize: perShard }),
      );
      for await (const item of merged(shards, 'newest')) yield fromItem(item);
    }
  }

  private async *load(keys: AsyncIterable<Key>, pageSize: number): AsyncGenerator<Delivery, void> {
    const ids: string[] = [];
    for await (const { sk } of keys) if (ids.push(sk) === pageSize) yield* await this.deliveries.getMany(ids.splice(0));
    yield* await this.deliveries.getMany(ids);
  }
}
