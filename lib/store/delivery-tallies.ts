// Counts deliveries by target, at a cost that does not depend on how many there are. It reads a fixed number of entries
// from each partition of the backlog index. For a larger partition it takes the scheduler's count, if there is one.
import { mapLimited } from '../../lambda/async/parallel.js';
import { type RouteTarget, targetKeyOf } from '../../lambda/model/delivery/delivery.js';
import { waitingSince } from '../../lambda/model/delivery/waiting.js';
import { CLOSING_PARTITION, type Partition } from '../../lambda/store/deliveries/backlog-partitions.js';
import { type ListedDelivery, readFailures, readListed } from '../../lambda/store/deliveries/failures.js';
import { COUNTED_LIVE, type SweepReport } from '../../lambda/store/deliveries/sweeps.js';
import { burstsLateSince } from '../../lambda/store/flow/burst-waits.js';
import { STALLED_AFTER } from '../../lambda/store/flow/stalls.js';
import { everyShard, SHARDS } from '../../lambda/store/layout.js';
import type { Store } from '../../lambda/store/store.js';
import { isOnRoute } from './delivery-listing.js';

/** A count without one of these is exact. `about` marks a count that the scheduler made up to a minute ago. */
export type Precision = 'at-least' | 'about';

export interface Count {
  readonly count: number;
  readonly precision?: Precision;
}

export interface Tally extends RouteTarget, Count {
  /** The deliveries that were read, oldest first. There is at least one. */
  readonly sample: readonly ListedDelivery[];
}

/** What was read from one partition. */
interface Part {
  readonly entries: readonly ListedDelivery[];
  readonly isCut: boolean;
  /** The scheduler's count, if the partition was cut and holds only one target. */
  readonly size?: number;
}

export function sumOf(counts: readonly Count[]): Count {
  const precisions = counts.map(({ precision }) => precision);
  return {
    count: counts.reduce((sum, { count }) => sum + count, 0),
    precision: (['at-least', 'about'] as const).find((one) => precisions.includes(one)),
  };
}

function talliesOf(parts: readonly Part[]): Tally[] {
  const byTarget = new Map<string, Tally & { readonly sample: ListedDelivery[] }>();
  // A delivery that has just moved can be in two partitions.
  const seen = new Set<string>();
  const add = (entry: ListedDelivery, count: Count, sample: readonly ListedDelivery[]): void => {
    const { route, destination, path } = entry;
    const known = byTarget.get(targetKeyOf(entry)) ?? { count: 0, sample: [] as ListedDelivery[] };
    const sum = sumOf([known, count]);
    known.sample.push(...sample);
    byTarget.set(targetKeyOf(entry), { route, destination, path, ...sum, sample: known.sample });
  };
  for (const { entries, size } of parts) {
    for (const entry of entries) if (!seen.has(entry.id) && seen.add(entry.id)) add(entry, { count: 1 }, [entry]);
    if (entries[0] && size) add(entries[0], { count: Math.max(0, size - entries.length), precision: 'about' }, []);
  }
  const uncounted = parts.filter(({ isCut, size }) => isCut && !size).flatMap(({ entries }) => entries);
  const incomplete = new Set(uncounted.map(targetKeyOf));
  return [...byTarget]
    .sort(([a], [b]) => (a < b ? -1 : 1))
    .map(([key, tally]) => ({
      ...tally,
      precision: incomplete.has(key) ? 'at-least' : tally.precision,
      sample: tally.sample.toSorted((a, b) => (a.id < b.id ? -1 : 1)),
    }));
}

async function readPart(store: Store, key: string, newestFirst: boolean): Promise<Part> {
  const entries = await readListed(store, key, COUNTED_LIVE + 1, newestFirst);
  return { entries, isCut: entries.length > COUNTED_LIVE };
}

/** Counts the pending deliveries in these partitions. */
export async function tallyPending(
  store: Store,
  partitions: readonly Partition[],
  report?: SweepReport,
): Promise<Tally[]> {
  const open = partitions.filter(({ stage }) => stage !== 'closing');
  // A scheduler that has stopped knows nothing of what has arrived since.
  const counts = report && store.runtime.now() - report.at < STALLED_AFTER ? report.counts : undefined;
  const parts = await mapLimited(open, SHARDS, async ({ key, targetKey }) => {
    const part = await readPart(store, key, false);
    return { ...part, size: part.isCut && targetKey ? counts?.[key] : undefined };
  });
  return talliesOf(parts);
}

export interface FinishedTallies {
  readonly tallies: readonly Tally[];
  /** True if there are more than were read. The others may be of any target. */
  readonly isCut: boolean;
}

/** Counts the newest deliveries in one of the lists that all targets share. Each of `also` is counted too, once. */
export async function tallyFinished(
  store: Store,
  list: 'dead' | 'failed' | 'cancelled',
  also: readonly ListedDelivery[] = [],
): Promise<FinishedTallies> {
  const parts = await mapLimited(everyShard(list), SHARDS, (key) => readPart(store, key, true));
  const isCut = parts.some((part) => part.isCut);
  return { isCut, tallies: tallyOf([...also, ...parts.flatMap(({ entries }) => entries)], isCut) };
}

/** Like `tallyFinished`, but for one owner's routes. It reads as far back as the scheduler does for that owner's alarms. */
export async function tallyOwned(
  store: Store,
  list: 'dead' | 'failed',
  ownedRoutes: readonly string[],
  also: readonly ListedDelivery[] = [],
): Promise<FinishedTallies> {
  const isOwned = (route: string): boolean => isOnRoute(route, { ownedRoutes });
  const { entries, isCut } = await readFailures(store, list, isOwned);
  return { isCut, tallies: tallyOf([...also.filter(({ route }) => isOwned(route)), ...entries], isCut) };
}

/** Returns since when the first of a target's pending deliveries has been late. An open burst is not late. */
export async function lateSince(store: Store, { sample }: Tally): Promise<number> {
  const ids = sample.map(({ id }) => id);
  return (await burstsLateSince(store, ids)) ?? Math.min(...sample.map(waitingSince));
}

/** `isCut` says that there may be more. */
export function tallyOf(entries: readonly ListedDelivery[], isCut: boolean): Tally[] {
  return talliesOf([{ entries, isCut }]);
}

/**
 * Returns dead deliveries whose DLQ messages have not been sent. They share their partition with delivered ones, so
 * each has to be read. They move on to the `dead` partitions, so read those afterwards, and none can be missed.
 */
export async function unreportedDead(store: Store): Promise<ListedDelivery[]> {
  const { entries } = await readPart(store, CLOSING_PARTITION, true);
  return (await store.deliveries.getMany(entries.map(({ id }) => id))).filter(({ state }) => state === 'dead');
}
