// Counts deliveries exactly. It reads only their keys, a page at a time, so any number of them fits in memory.
import { collect } from '../../lambda/async/collect.js';
import { inBatches, mapLimited } from '../../lambda/async/parallel.js';
import type { Key, Table } from '../../lambda/aws/table.js';
import type { RouteTarget } from '../../lambda/model/delivery/delivery.js';
import { timeOf } from '../../lambda/model/ids.js';
import { MINUTE, SECOND } from '../../lambda/model/time.js';
import { CLOSING_PARTITION } from '../../lambda/store/deliveries/backlog-partitions.js';
import { BACKLOG_INDEX, everyShard, SHARDS } from '../../lambda/store/layout.js';
import type { Store } from '../../lambda/store/store.js';
import { newestIn } from '../../lambda/store/time-range.js';

/** The deliveries of one target in one partition of the backlog index. */
export interface Tally extends RouteTarget {
  readonly count: number;
  readonly oldestId: string;
  readonly newestId: string;
}

/** Counts are kept for intervals of this length. */
export const TICK = 30 * SECOND;
/** A delivery is normally written within this time of its event's arrival. */
const SETTLED_AFTER = 2 * MINUTE;
/** A duplicate request or a reroute can add a delivery to the past, so the whole period is read again now and then. */
const RECOUNT_AFTER = 10 * MINUTE;

/** Maps the start of each tick to the number of deliveries that were accepted in it. */
export type Histogram = ReadonlyMap<number, number>;

const tickOf = (time: number): number => Math.floor(time / TICK) * TICK;

interface CountedDelivery extends RouteTarget {
  readonly id: string;
}

/**
 * Returns the dead deliveries whose DLQ messages have not been sent. They share their partition with delivered ones, so
 * each has to be read. They move on to the `dead` partitions, so read those afterwards, and none can be missed.
 */
export async function unreportedDead({ backlog, deliveries }: Store): Promise<CountedDelivery[]> {
  const entries = await collect(backlog.entriesIn({ key: CLOSING_PARTITION, stage: 'closing' }, 1000));
  const dead = await mapLimited([...inBatches(entries, 100)], 5, async (batch) =>
    (await deliveries.getMany(batch.map(({ id }) => id)))
      .filter(({ state }) => state === 'dead')
      .map(({ id, route, destination, path }) => ({ id, route, destination, path })),
  );
  return dead.flat();
}

export class DeliveryCounts {
  private known?: {
    readonly from: number;
    readonly until: number;
    readonly countedAt: number;
    readonly counts: Histogram;
  };

  constructor(private readonly table: Table) {}

  /** Counts the entries in these partitions of the backlog index by target. Each of `also` is counted too, once. */
  async byTarget(partitions: readonly string[], also: readonly CountedDelivery[] = []): Promise<Tally[]> {
    const tallies = new Map<string, Tally>();
    const count = (id: string, { route, destination, path }: RouteTarget): void => {
      const key = JSON.stringify([route, destination, path]);
      const known = tallies.get(key);
      const ids = [known?.oldestId ?? id, id, known?.newestId ?? id].sort();
      tallies.set(key, {
        route,
        destination,
        path,
        count: (known?.count ?? 0) + 1,
        oldestId: ids[0] ?? id,
        newestId: ids[2] ?? id,
      });
    };
    for (const delivery of also) count(delivery.id, delivery);
    const counted = new Set(also.map(({ id }) => id));
    await mapLimited(partitions, SHARDS, async (partition) => {
      const query = {
        ...newestIn(BACKLOG_INDEX.partitionKey, partition, {}),
        index: BACKLOG_INDEX.name,
        select: 'sk, #route, #destination, #path',
      };
      for await (const entry of this.table.query<Key & RouteTarget>(query))
        if (!counted.has(entry.sk)) count(entry.sk, entry);
    });
    return [...tallies.values()];
  }

  /** Counts the entries in these partitions of the backlog index by time. Each of `also` is counted too, once. */
  inIndex(partitions: readonly string[], since: number, also: readonly CountedDelivery[] = []): Promise<Histogram> {
    return this.histogram(BACKLOG_INDEX.partitionKey, partitions, since, BACKLOG_INDEX.name, also);
  }

  /**
   * Counts all deliveries by time. A large count is expensive, and its past does not change, so it is kept and only its
   * end is read again.
   */
  async all(since: number): Promise<Histogram> {
    const now = Date.now();
    const kept =
      this.known && this.known.from <= since && now - this.known.countedAt < RECOUNT_AFTER ? this.known : undefined;
    const fresh = await this.histogram('pk', everyShard('delivery'), kept?.until ?? since);
    const counts = new Map([...(kept?.counts ?? []), ...fresh]);
    const isLarge = [...counts.values()].reduce((sum, count) => sum + count, 0) > 10_000;
    const from = kept?.from ?? since;
    this.known = isLarge
      ? { from, until: Math.max(from, tickOf(now - SETTLED_AFTER)), countedAt: kept?.countedAt ?? now, counts }
      : undefined;
    return counts;
  }

  private async histogram(
    partitionKey: string,
    partitions: readonly string[],
    since: number,
    index?: string,
    also: readonly CountedDelivery[] = [],
  ): Promise<Histogram> {
    const counts = new Map<number, number>();
    const count = (id: string): void => {
      const tick = tickOf(timeOf(id));
      counts.set(tick, (counts.get(tick) ?? 0) + 1);
    };
    const counted = new Set(also.map(({ id }) => id));
    for (const id of counted) count(id);
    await mapLimited(partitions, SHARDS, async (partition) => {
      for await (const { sk } of this.table.query<Key>({
        ...newestIn(partitionKey, partition, { since }),
        index,
        select: 'sk',
      })) {
        if (!counted.has(sk)) count(sk);
      }
    });
    return counts;
  }
}
