import { type Circuit, isOpen } from '../model/delivery/circuit.js';
import { waitingSince } from '../model/delivery/waiting.js';
import { MINUTE } from '../model/time.js';
import { parentOf } from '../model/triggers/route-name.js';
import type { BacklogEntry } from '../store/deliveries/backlog.js';
import type { Partition } from '../store/deliveries/backlog-partitions.js';
import type { Blocker, PageSummary } from '../store/deliveries/sweeps.js';
import { needsRetentionUpdate } from '../store/events/retention.js';
import { BURST_SAMPLE_SIZE, burstsLateSince } from '../store/flow/burst-waits.js';
import { timeWaited } from '../store/flow/stalls.js';
import type { Store } from '../store/store.js';
import { type PageReader, readPages } from './pages.js';
import { isBetterProbe, wakeTimeUnder } from './wake-rules.js';

/** A shorter wait than this is too short for any alarm. */
export const MIN_WAIT = MINUTE;

/** What one sweep has found in one partition of the backlog. */
export interface Survey {
  readonly partition: Partition;
  readonly count: number;
  /** The longest that one of the deliveries has waited, not counting pauses or the time for which its burst was open. */
  readonly longestWait: number;
  /** The oldest deliveries whose time for a queue message has come. */
  readonly overdue: readonly BacklogEntry[];
  /** Deliveries whose events must be kept for longer. */
  readonly expiring: readonly BacklogEntry[];
  /** The open circuits that block these deliveries, unless a pause does. */
  readonly openCircuits: readonly Circuit[];
  /** Of the deliveries that only an open circuit keeps from running, the best one to probe with. */
  readonly probe?: BacklogEntry;
  readonly isComplete: boolean;
}

export interface SurveyLimits {
  /** The most deliveries to collect for each kind of work. */
  readonly maxEntries: number;
  readonly stopAt: number;
}

export async function survey(partition: Partition, store: Store, limits: SurveyLimits): Promise<Survey> {
  const reader = new WorkCollector(partition, store, limits.maxEntries);
  const { summaries, isComplete } = await readPages(partition, reader, store, limits.stopAt);
  const { overdue, overdueWhilePaused, expiring, openCircuits, probe } = reader;
  return {
    partition,
    count: summaries.reduce((sum, { count }) => sum + count, 0),
    longestWait: await longestWaitIn(partition, summaries, reader, store),
    overdue: [...overdue, ...overdueWhilePaused],
    expiring,
    openCircuits,
    probe,
    isComplete,
  };
}

async function longestWaitIn(
  { stage, route, destination = '' }: Partition,
  summaries: readonly PageSummary[],
  { mixedSince, oldestIds }: WorkCollector,
  store: Store,
): Promise<number> {
  const now = store.runtime.now();
  // A summary does not say whose deliveries it covers, so it counts only in a partition that has one route's.
  if (route === undefined) return now - Math.min(now, mixedSince);
  // A delivery whose execution is under way has reached n8n, and may take as long as it needs.
  if (stage === 'running') return 0;
  const since = summaries.reduce((earliest, summary) => Math.min(earliest, summary.waitingSince), now);
  const pause = await store.pauses.holding({ route, destination });
  if (!pause) {
    const lateSince = now - since >= MIN_WAIT ? await burstsLateSince(store, oldestIds) : undefined;
    return timeWaited(store, { route, destination }, lateSince ?? since);
  }
  // A pause must not set off the OldestWaiting alarm, unless its route is gone and the pause may have been forgotten.
  const isForgotten =
    pause.route !== undefined && pause.until === undefined && !(await store.routes.find(parentOf(route)));
  return isForgotten ? now - since : 0;
}

class WorkCollector implements PageReader {
  readonly overdue: BacklogEntry[] = [];
  /** In a partition of several routes these are kept apart, so that they cannot crowd out the deliveries that can run. */
  readonly overdueWhilePaused: BacklogEntry[] = [];
  readonly expiring: BacklogEntry[] = [];
  readonly oldestIds: string[] = [];
  openCircuits: Circuit[] = [];
  probe?: BacklogEntry;
  mixedSince = Number.POSITIVE_INFINITY;
  private readonly now: number;
  private blocker?: Blocker;

  constructor(
    private readonly partition: Partition,
    private readonly store: Store,
    private readonly maxEntries: number,
  ) {
    this.now = store.runtime.now();
  }

  wants(summary: PageSummary): boolean {
    const hasRoom = this.overdue.length + this.overdueWhilePaused.length < this.maxEntries;
    return (
      (hasRoom && summary.wakeAt[this.blocker ?? 'none'] <= this.now) ||
      (this.expiring.length < this.maxEntries && needsRetentionUpdate(this.store, summary))
    );
  }

  async take(entries: readonly BacklogEntry[]): Promise<void> {
    const { now, store } = this;
    for (const entry of entries) {
      this.blocker ??= await this.blockerOf(entry);
      if (this.oldestIds.length < BURST_SAMPLE_SIZE) this.oldestIds.push(entry.id);
      const isMixed = this.partition.route === undefined;
      const isPausedInMixed = isMixed && (await store.pauses.isPaused(entry));
      if (isMixed && !isPausedInMixed) this.mixedSince = Math.min(this.mixedSince, waitingSince(entry));

      if (wakeTimeUnder(this.blocker, entry) <= now)
        this.add(entry, isPausedInMixed ? this.overdueWhilePaused : this.overdue);
      else if (this.blocker === 'circuit' && entry.wakeAt <= now && isBetterProbe(entry, this.probe))
        this.probe = entry;
      if (needsRetentionUpdate(store, entry)) this.add(entry, this.expiring);
    }
  }

  private add(entry: BacklogEntry, list: BacklogEntry[]): void {
    if (list.length < this.maxEntries) list.push(entry);
  }

  /**
   * Returns what blocks all of the partition. Nothing blocks `queued` deliveries here, or those in a partition of several
   * routes, because a forwarder parks them if they are blocked. Checking an execution is never blocked.
   */
  private async blockerOf(entry: BacklogEntry): Promise<Blocker> {
    const { stage, route } = this.partition;
    if (route === undefined || stage === 'running') return 'none';
    const isPaused = await this.store.pauses.isPaused(entry);
    if (!isPaused) this.openCircuits = (await this.store.circuits.read(entry)).filter(isOpen);
    if (stage === 'queued') return 'none';
    if (isPaused) return 'pause';
    return this.openCircuits.length > 0 ? 'circuit' : 'none';
  }
}
