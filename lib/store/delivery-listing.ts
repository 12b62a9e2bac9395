import { collect } from '../../lambda/async/collect.js';
import { inBatches, mapLimited } from '../../lambda/async/parallel.js';
import { mergeBySortKey } from '../../lambda/aws/merge-queries.js';
import type { Key, Table } from '../../lambda/aws/table.js';
import { asSent } from '../../lambda/model/burst/batch.js';
import { type Delivery, type DeliveryState, executionOf, isDismissed } from '../../lambda/model/delivery/delivery.js';
import { AFTER_EVERY_ID, timeOf } from '../../lambda/model/ids.js';
import { EXECUTION_STATUSES, isFailed, isUnfinishedStatus } from '../../lambda/model/n8n/execution.js';
import { MINUTE } from '../../lambda/model/time.js';
import { isWithin, parentOf } from '../../lambda/model/triggers/route-name.js';
import { CLOSING_PARTITION, type Partition } from '../../lambda/store/deliveries/backlog-partitions.js';
import type { DeliveryItem } from '../../lambda/store/deliveries/deliveries.js';
import { BACKLOG_INDEX, everyShard, ROUTE_INDEX, SHARDS } from '../../lambda/store/layout.js';
import type { Store } from '../../lambda/store/store.js';
import { type ListFilter, newestIn } from '../../lambda/store/time-range.js';
import { idsInBatchOf, runningLeaders } from './batches.js';
import { hasCause } from './failure-cause.js';
import { routeNamesWithin } from './served-routes.js';

export interface RouteFilter extends ListFilter {
  /** Only these routes and their triggers match. An empty list matches nothing. */
  readonly ownedRoutes?: readonly string[];
}

export interface EventFilter extends RouteFilter {
  /** The event's whole type, such as `invoice.paid`. */
  readonly type?: string;
  /** Text that the event's body contains, in any letter case. */
  readonly search?: string;
}

export interface DeliveryFilter extends EventFilter {
  readonly state?: DeliveryState;
  readonly execution?: ExecutionFilter | 'not-failed';
  readonly destination?: string;
  readonly path?: string;
  /** The id of the batch in which the deliveries were last sent. */
  readonly batch?: string;
  /** See `hasCause`. */
  readonly cause?: string;
  /** A route that has `triggers` covers them, unless this is set. */
  readonly withoutTriggers?: boolean;
}

/** One of n8n's statuses, `failed` for any of those that mean a failure, or `dismissed` for an accepted failure. */
export const EXECUTION_FILTERS = ['failed', 'dismissed', ...EXECUTION_STATUSES] as const;
export type ExecutionFilter = (typeof EXECUTION_FILTERS)[number];

function hasExecution(delivery: Delivery, wanted: DeliveryFilter['execution']): boolean {
  const status = executionOf(delivery)?.status;
  if (wanted === 'dismissed') return isDismissed(delivery);
  if (wanted === 'failed' || wanted === 'not-failed') return isFailed(status) === (wanted === 'failed');
  return wanted === undefined || wanted === status;
}

/** Whether a delivery, a dropped event or a refusal on this route passes the filter's `route` and `ownedRoutes`. */
export function isOnRoute(
  route: string = '',
  filter: Pick<DeliveryFilter, 'route' | 'ownedRoutes' | 'withoutTriggers'>,
): boolean {
  if (filter.ownedRoutes && !filter.ownedRoutes.includes(parentOf(route))) return false;
  return !filter.route || (filter.withoutTriggers ? route === filter.route : isWithin(filter.route, route));
}

/** Checks all but the time, which the query selects, and `search`, which needs the event. */
export function matches(delivery: Delivery, filter: DeliveryFilter): boolean {
  return (
    isOnRoute(delivery.route, filter) &&
    (['state', 'type', 'destination', 'path'] as const).every(
      (field) => filter[field] === undefined || filter[field] === delivery[field],
    ) &&
    (filter.batch === undefined || filter.batch === delivery.batchId) &&
    hasExecution(delivery, filter.execution) &&
    (filter.cause === undefined || hasCause(delivery, filter.cause))
  );
}

/** Returns the name of each route that has a stored delivery, whether or not the route still exists. */
export function routesWithDeliveries(table: Table): Promise<string[]> {
  return table.partitionsOf(ROUTE_INDEX.name, ROUTE_INDEX.partitionKey, AFTER_EVERY_ID);
}

/** A partition of the backlog index. One that names no route holds deliveries of any. */
type PartitionKey = Pick<Partition, 'key' | 'route'>;

/** How many items to fetch at a time from each of several partitions that are merged into one list. */
const shareOf = (pageSize: number, partitions: number): number => Math.ceil((2 * pageSize) / partitions) + 1;

function isInRange(
  id: string,
  { since = 0, until = Number.POSITIVE_INFINITY, before = AFTER_EVERY_ID }: ListFilter,
): boolean {
  return timeOf(id) >= since && timeOf(id) <= until && id < before;
}

async function* inTurn(keys: readonly Key[]): AsyncGenerator<Key, void> {
  yield* keys;
}

/**
 * Lists deliveries, newest first. It queries the table or one of its indexes, whichever fits the filter most closely.
 */
export class DeliveryListing {
  private readonly table: Table;

  constructor(private readonly store: Store) {
    this.table = store.tables.deliveries;
  }

  /** Returns the partitions of the backlog index that hold every match, or undefined if the index may lack some. */
  private async partitionsFor({ state, execution }: DeliveryFilter): Promise<PartitionKey[] | undefined> {
    const shardsOf = (list: string): PartitionKey[] => everyShard(list).map((key) => ({ key }));
    if (state === 'pending') return this.store.backlog.partitions();
    if (state === 'cancelled') return shardsOf(state);
    // A dead delivery is `closing` until its DLQ message has been sent.
    if (state === 'dead') return [{ key: CLOSING_PARTITION }, ...shardsOf(state)];
    if (execution === undefined || ['success', 'unknown', 'not-failed'].includes(execution)) return undefined;
    if (execution === 'dismissed') return shardsOf(execution);
    if (state === 'delivered') return ['failed', 'dismissed'].flatMap(shardsOf);
    const open = await this.store.backlog.partitions();
    const relevant = open.filter(({ stage }) => (stage === 'running') === isUnfinishedStatus(execution));
    return [...relevant, ...['dead', 'cancelled', 'failed', 'dismissed'].flatMap(shardsOf)];
  }

  /** Yields every delivery that may match, so that a caller can stop on time even if none does. See `matches`. */
  candidates(filter: DeliveryFilter, pageSize: number): AsyncGenerator<Delivery, void> {
    return filter.batch ? this.inBatch(filter.batch, filter, pageSize) : this.listed(filter, pageSize);
  }

  private async *inBatch(id: string, filter: DeliveryFilter, pageSize: number): AsyncGenerator<Delivery, void> {
    const leader = await this.store.deliveries.get(id);
    const since = Math.max(filter.since ?? 0, timeOf(id));
    if (leader?.generation !== 0 || leader.attempts > 1) {
      // A leader lists only the members of its latest attempt. None is older than it, or newer than its first attempt.
      const first = leader?.generation === 0 ? leader.history[0] : undefined;
      const latest = first ? (first.firstAt ?? first.at) + MINUTE : Number.POSITIVE_INFINITY;
      const until = latest < (filter.until ?? Number.POSITIVE_INFINITY) ? latest : filter.until;
      const range = { ...filter, since, until, route: filter.route ?? leader?.route };
      for await (const one of this.listed(range, pageSize)) yield asSent(one, leader);
      return;
    }
    const ids = idsInBatchOf(leader).filter((one) => isInRange(one, { ...filter, since }));
    for (const page of inBatches(ids.reverse(), pageSize))
      for (const one of await this.store.deliveries.getMany(page)) yield asSent(one, leader);
  }

  /** A filter for unfinished executions also matches the members of running batches. */
  private async leadersFor(filter: DeliveryFilter): Promise<ReadonlyMap<string, Delivery>> {
    if (!isUnfinishedStatus(filter.execution)) return new Map();
    const partitions = await this.store.backlog.partitions();
    return runningLeaders(
      this.store,
      partitions.filter(({ route }) => !route || isOnRoute(route, filter)),
    );
  }

  private async *listed(filter: DeliveryFilter, pageSize: number): AsyncGenerator<Delivery, void> {
    const partitions = await this.partitionsFor(filter);
    const named = filter.route ? [filter.route] : filter.ownedRoutes;
    if (partitions) {
      const relevant = partitions.filter(({ route }: PartitionKey) => !route || isOnRoute(route, filter));
      const ofRoute = `#route = :route${filter.withoutTriggers ? '' : ' OR begins_with(#route, :ofTriggers)'}`;
      const queryOf = ({ key, route }: PartitionKey): AsyncGenerator<Key, void> => {
        const query = { ...newestIn(BACKLOG_INDEX.partitionKey, key, filter), index: BACKLOG_INDEX.name };
        return this.table.query<Key>(
          filter.route && !route
            ? { ...query, filter: ofRoute, values: { ...query.values, ofTriggers: `${filter.route}.` } }
            : { ...query, pageSize: shareOf(pageSize, relevant.length) },
        );
      };
      // Deliveries move from `closing` to the other partitions, so that one is read whole first, and none can be missed.
      const queries = await mapLimited(relevant, 1, async (one) =>
        one.key === CLOSING_PARTITION ? inTurn(await collect(queryOf(one))) : queryOf(one),
      );
      const leaders = await this.leadersFor(filter);
      const members = [...leaders.keys()]
        .filter((id) => isInRange(id, filter))
        .sort()
        .reverse();
      const keys = mergeBySortKey([...queries, inTurn(members.map((sk) => ({ pk: '', sk })))], 'newest');
      for await (const one of this.load(keys, pageSize)) yield asSent(one, leaders.get(one.id));
    } else if (named) {
      const routes = filter.withoutTriggers
        ? named
        : (await mapLimited(named, 10, (route) => routeNamesWithin(this.store, route))).flat();
      const queries = routes.map((route) =>
        this.table.query<Key>({
          ...newestIn(ROUTE_INDEX.partitionKey, route, filter),
          index: ROUTE_INDEX.name,
          pageSize: Math.min(pageSize, shareOf(pageSize, named.length)),
        }),
      );
      yield* this.load(mergeBySortKey(queries, 'newest'), pageSize);
    } else {
      const shards = everyShard('delivery').map((shard) =>
        this.table.query<DeliveryItem>({ ...newestIn('pk', shard, filter), pageSize: shareOf(pageSize, SHARDS) }),
      );
      for await (const item of mergeBySortKey(shards, 'newest')) yield this.store.deliveries.fromItem(item);
    }
  }

  private async *load(keys: AsyncIterable<Key>, pageSize: number): AsyncGenerator<Delivery, void> {
    const ids: string[] = [];
    let previous: string | undefined;
    for await (const { sk } of keys) {
      // A delivery that has just moved is found in two partitions.
      if (sk !== previous && ids.push(sk) === pageSize) yield* await this.store.deliveries.getMany(ids.splice(0));
      previous = sk;
    }
    yield* await this.store.deliveries.getMany(ids);
  }
}
