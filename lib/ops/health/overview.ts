import { mapLimited } from '../../../lambda/async/parallel.js';
import { everyShard } from '../../../lambda/store/layout.js';
import type { Store } from '../../../lambda/store/store.js';
import { DeliveryCounts, TICK } from '../../store/delivery-counts.js';
import { type Count, lateSince, sumOf, unreportedDead } from '../../store/delivery-tallies.js';
import type { Installation } from '../connect/installation.js';
import { iso } from '../find/records.js';
import { readTotals, type Totals } from './context.js';

export interface Bucket {
  readonly from: string;
  /**
   * These five count the deliveries that were accepted in this interval, by their current state. A superseded one is in no
   * index, and so counts as delivered.
   */
  delivered: number;
  /** These were delivered, but their execution failed, whether or not that was dismissed. They are not in `delivered`. */
  failed: number;
  pending: number;
  dead: number;
  cancelled: number;
  /** These two count requests. Refusals are sampled, so the last few of a burst are counted only with the next one. */
  dropped: number;
  refused: number;
}

type Series = Exclude<keyof Bucket, 'from'>;

interface Chart {
  readonly buckets: readonly Bucket[];
  /** If counting took many reads, the buckets are kept for a while. This is then the time when they were counted. */
  readonly countedAt?: string;
}

export interface Overview extends Chart {
  /** The deliveries that are in these states now, whenever they were accepted. */
  readonly totals: Readonly<Record<'pending' | 'dead' | 'failed', Count>>;
  /** A delivery in a burst waits only from the end of the burst. */
  readonly oldestWaitingAt?: string;
}

const BUCKETS = 30;
/** A chart is kept for this long for each entry that it read, so polling reads at most 100 entries a second. */
const KEPT_PER_ENTRY = 10;
/** A chart that read fewer entries than this is not kept. */
const MANY_ENTRIES = 1000;

interface Memory {
  readonly counts: DeliveryCounts;
  /** By the length of their period. */
  readonly charts: Map<number, Chart & { readonly keptUntil: number }>;
}

const memories = new WeakMap<Store, Memory>();

/**
 * Summarises the last `periodMs` of traffic. It reads the tables, so that it works the same locally and on AWS. For
 * longer periods, operators use CloudWatch.
 */
export async function overviewOf({ store }: Installation, periodMs: number): Promise<Overview> {
  const memory = memories.get(store) ?? { counts: new DeliveryCounts(store.tables.deliveries), charts: new Map() };
  memories.set(store, memory);
  const totals = await readTotals(store);
  const { waiting, running, dead, failed } = totals;
  const kept = memory.charts.get(periodMs);
  const now = store.runtime.now();
  const since = (await mapLimited(waiting, 5, (tally) => lateSince(store, tally))).filter((at) => at < now);
  return {
    ...(kept && kept.keptUntil > Date.now() ? kept : await chartOf(store, totals, periodMs, memory)),
    totals: { pending: sumOf([...waiting, ...running]), dead: sumOf(dead.tallies), failed: sumOf(failed.tallies) },
    oldestWaitingAt: since.length > 0 ? iso(Math.min(...since)) : undefined,
  };
}

async function chartOf(
  store: Store,
  { partitions }: Totals,
  periodMs: number,
  { counts, charts }: Memory,
): Promise<Chart> {
  const now = Date.now();
  const width = Math.ceil(periodMs / BUCKETS / TICK) * TICK;
  const since = (Math.floor(now / width) + 1 - BUCKETS) * width;
  const open = partitions.flatMap(({ key, stage }) => (stage === 'closing' ? [] : key));
  const [pending, dead, failed, cancelled] = await Promise.all([
    counts.inIndex(open, since),
    unreportedDead(store).then((unreported) => counts.inIndex(everyShard('dead'), since, unreported)),
    counts.inIndex(['failed', 'dismissed'].flatMap(everyShard), since),
    counts.inIndex(everyShard('cancelled'), since),
  ]);

  const buckets = Array.from(
    { length: BUCKETS },
    (_, index): Bucket => ({
      from: iso(since + index * width),
      delivered: 0,
      failed: 0,
      pending: 0,
      dead: 0,
      cancelled: 0,
      dropped: 0,
      refused: 0,
    }),
  );
  let entries = 0;
  const count = (time: number, series: Series, amount: number): void => {
    if (series !== 'delivered') entries += series === 'refused' ? 1 : amount;
    const bucket = buckets[Math.min(Math.floor((time - since) / width), BUCKETS - 1)];
    if (bucket) bucket[series] += amount;
  };
  // The delivered ones are in no index, so they are what is left of all deliveries.
  for (const [time, amount] of await counts.all(since)) count(time, 'delivered', amount);
  for (const [series, histogram] of Object.entries({ pending, dead, failed, cancelled })) {
    for (const [time, amount] of histogram) {
      count(time, series as Series, amount);
      count(time, 'delivered', -amount);
    }
  }
  for await (const { at } of store.droppedEvents.read({ since }, 1000)) count(at, 'dropped', 1);
  for await (const { at, status, skipped = 0 } of store.rejections.read({ since }, 1000))
    if (status >= 400) count(at, 'refused', 1 + skipped);

  // A delivery that changes state between two of the reads can be subtracted twice.
  const chart = { buckets: buckets.map((bucket) => ({ ...bucket, delivered: Math.max(0, bucket.delivered) })) };
  if (entries >= MANY_ENTRIES)
    charts.set(periodMs, { ...chart, countedAt: iso(now), keptUntil: now + entries * KEPT_PER_ENTRY });
  return chart;
}
