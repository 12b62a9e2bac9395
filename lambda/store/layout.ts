// The shape of the tables. The constructs build them from this, and docs/architecture.md lists what goes in them.

/** Every item and queue message has this as its attribute `v`. */
export const FORMAT_VERSION = 1;
/**
 * An unfinished delivery under `debounce` or `batch` has this version instead. A release that does not know those keys
 * then leaves the delivery alone, and cannot send it a second time or in the wrong form.
 */
export const BURST_FORMAT_VERSION = 2;

export const PARTITION_KEY = 'pk';
export const SORT_KEY = 'sk';
/** Holds a time in Unix seconds. DynamoDB deletes the item within some days after that time. */
export const TTL_ATTRIBUTE = 'expiresAt';

/**
 * A condition for a put that must not overwrite a live item. DynamoDB can take days to delete an expired item, so such
 * an item counts as absent. The condition needs the value `:now`, in Unix seconds.
 */
export const ABSENT_OR_EXPIRED = 'attribute_not_exists(pk) OR #expiresAt < :now';

/** Deliveries are spread over this many partitions by their id. Stored keys depend on it. */
export const SHARDS = 8;

/** The only partitions of the routes table that the forwarder's role may write. */
export const TRIGGER_PARTITIONS = { catalogs: 'triggers', syncs: 'trigger-sync' } as const;

/** With a route's name after it, this names the secret that holds the route's learned secrets. */
export const LEARNED_SECRETS_PREFIX = 'triggers.';

export interface IndexLayout {
  readonly name: string;
  readonly partitionKey: string;
  readonly projected: readonly string[];
}

/**
 * A sparse index. It holds only the deliveries that are unfinished, dead or cancelled, or whose execution failed, and the
 * unmatched runs that are still a problem.
 */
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
