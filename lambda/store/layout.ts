// The shape of the tables. The constructs build them from this, and docs/architecture.md lists what goes in them.

/** Written on every item and queue message, as `v`. */
export const FORMAT_VERSION = 1;

export const PARTITION_KEY = 'pk';
export const SORT_KEY = 'sk';
/** Unix seconds. DynamoDB deletes the item some days later. */
export const TTL_ATTRIBUTE = 'expiresAt';

/** Deliveries are spread over this many partitions by their id. Stored keys depend on it. */
export const SHARDS = 8;

export interface IndexLayout {
  readonly name: string;
  readonly partitionKey: string;
  readonly projected: readonly string[];
}

/** Sparse: only deliveries that are not finished, and dead ones. */
export const BACKLOG_INDEX: IndexLayout = {
  name: 'backlog',
  partitionKey: 'backlog',
  projected: ['route', 'destination', 'path', 'eventId', 'wakeAt', 'giveUpAt', 'eventKeptUntil', 'replayedAt'],
};

export const ROUTE_INDEX: IndexLayout = { name: 'by-route', partitionKey: 'listedUnder', projected: [] };

export function shardOf(id: string): number {
  return Number.parseInt(id.slice(-2), 16) % SHARDS;
}

export function everyShard(prefix: string): string[] {
  return Array.from({ length: SHARDS }, (_, shard) => `${prefix}#${shard}`);
}
