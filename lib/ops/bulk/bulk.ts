// Replays, reroutes, cancels or dismisses deliveries in two steps: a plan, and then its run. Both the CLI and the console
// use this, and each words the plan and the outcome for itself.
//
// Invariant: a run takes the very deliveries that its plan counted, so none that arrives in between is touched. Its last
// steps are safe to repeat, so run even an empty plan to finish a run that was interrupted.

import type { BurstRule } from '../../../lambda/model/burst/burst.js';
import { type Delivery, orderingGroupOf } from '../../../lambda/model/delivery/delivery.js';
import { DAY } from '../../../lambda/model/time.js';
import type { CommandLine } from '../../command-line.js';
import type { ScanResult } from '../../store/dead-letter-queue.js';
import { isOnRoute } from '../../store/delivery-listing.js';
import { listServedRoutes } from '../../store/served-routes.js';
import type { Installation } from '../connect/installation.js';
import { readDeliveries } from '../find/deliveries.js';
import type { SearchFilter } from '../find/entries.js';
import { type RunSummary, summariseRun } from '../find/unmatched-runs.js';
import { changeInOrder } from './change-in-order.js';
import { clearDeadLetters } from './dead-letters.js';
import { dismissRuns, selectRuns } from './dismiss-runs.js';
import type { Changes, OnProgress } from './interventions.js';
import { planReroute, type ReroutePlan } from './reroute.js';
import type { RerouteReport } from './reroute-report.js';
import {
  type BulkSelection,
  type BulkVerb,
  type Candidate,
  countOtherStates,
  type LeftOut,
  type RowState,
  type Selected,
  select,
} from './selection.js';
import { countSuperseded, overtakenAmong } from './superseding.js';
import { tally } from './tally.js';
import { withWholeBatches } from './whole-batches.js';

export type { BulkSelection, BulkVerb };

export interface BulkOptions {
  /** Also acts on deliveries whose executions have not been seen to end. Such a run may have succeeded. */
  readonly force?: boolean;
  /** Makes a replay leave out the pending deliveries that a pause holds, since it could not send them. */
  readonly skipsHeld?: boolean;
}

/** Its size does not grow with the number of deliveries. */
export interface BulkSummary {
  /** The filter that was applied, unless deliveries were named. */
  readonly filter?: SearchFilter;
  readonly counts: readonly { readonly route: string; readonly state: RowState; readonly count: number }[];
  /** For a dismissal, the failed runs that have no known delivery. */
  readonly runCounts: readonly { readonly route: string; readonly count: number }[];
  readonly leftOut: readonly LeftOut[];
  /** The routes on which a pause holds some of the selection. */
  readonly pausedRoutes: readonly string[];
  /** The routes and destinations that the selection names, and that no longer exist. */
  readonly removedRoutes: readonly string[];
  readonly removedDestinations: readonly string[];
  /** The routes that the run pauses while it lasts, to keep their order. */
  readonly routesToHold: readonly string[];
  /** For a replay or a reroute, how many of the deliveries `debounce` will supersede, so that they are not sent. */
  readonly toBeSuperseded: number;
  /** The states of the selected deliveries that have `debounce` or `batch`. */
  readonly inBursts: readonly { readonly kind: BurstRule['kind']; readonly state: RowState }[];
}

export interface BulkOutcome extends Changes {
  readonly dismissedRuns: number;
  readonly reroute?: RerouteReport;
  /** This is absent if the run had no reason to read the DLQ. */
  readonly deadLetters?: ScanResult;
  /** The command that acts on the first few of `underWay` without waiting for their executions. */
  readonly forceCommand?: CommandLine;
}

export interface BulkPlan {
  readonly summary: BulkSummary;
  /** Oldest first. */
  readonly candidates: readonly Candidate[];
  readonly runs: readonly RunSummary[];
  readonly reroute?: RerouteReport;
  run(onProgress?: OnProgress): Promise<BulkOutcome>;
}

/** The part of a plan that depends on its verb. */
type Step = Partial<Omit<ReroutePlan, 'run'>> & {
  run(onProgress?: OnProgress): Promise<Omit<BulkOutcome, 'dismissedRuns'>>;
};

const MAX_IDS_IN_COMMAND = 20;

function forceCommandFor(verb: BulkVerb, underWay: readonly string[]): CommandLine | undefined {
  const ids = underWay.slice(0, MAX_IDS_IN_COMMAND);
  if (ids.length === 0 || verb === 'dismiss') return undefined;
  if (verb === 'cancel') return ['deliveries', 'cancel', ...ids, '--force'];
  return ['replay', ...ids, ...(verb === 'reroute' ? ['--reroute'] : []), '--force'];
}

/**
 * An interrupted cancellation may not have woken the groups whose members it cancelled, so this returns such members. After
 * a day, the scheduler has woken the group itself.
 */
async function cancelledBefore(
  installation: Installation,
  selection: BulkSelection,
  left: Selected['left'],
): Promise<Delivery[]> {
  const { store } = installation;
  if (!('filter' in selection))
    return store.deliveries.getMany(left.flatMap(({ id, state }) => (state === 'cancelled' ? id : [])));
  if (selection.filter.state === 'dead') return [];
  const members = new Map<string, Delivery>();
  for await (const delivery of readDeliveries(installation, { ...selection.filter, state: 'cancelled' })) {
    const group = orderingGroupOf(delivery);
    if (group && (delivery.settledAt ?? 0) > store.runtime.now() - DAY) members.set(group, delivery);
  }
  return [...members.values()];
}

/** Finds out what has been paused or removed among the routes and destinations of these deliveries. */
async function obstaclesFor(
  { store, surroundings }: Installation,
  candidates: readonly Candidate[],
): Promise<
  Pick<BulkSummary, 'pausedRoutes' | 'removedRoutes' | 'removedDestinations'> & { isHeld(one: Candidate): boolean }
> {
  const subjects = tally(candidates, ({ route, destination = '' }) => ({ route, destination }));
  const paused: typeof subjects = [];
  for (const [index, subject] of subjects.entries())
    if (await store.pauses.isPaused(subject, index === 0 ? 0 : undefined)) paused.push(subject);
  const routes = (await listServedRoutes(store)).map(({ name }) => name);
  const missing = (key: 'route' | 'destination', known: readonly string[]): string[] =>
    [...new Set(subjects.map((one) => one[key]))].filter((name) => name && !known.includes(name));
  return {
    pausedRoutes: [...new Set(paused.map(({ route }) => route))],
    removedRoutes: missing('route', routes),
    removedDestinations: missing('destination', surroundings.destinations),
    isHeld: (one) => paused.some(({ route, destination }) => route === one.route && destination === one.destination),
  };
}

/** Nothing is written until the plan is run. */
export async function planBulk(
  installation: Installation,
  verb: BulkVerb,
  given: BulkSelection,
  { force, skipsHeld }: BulkOptions = {},
): Promise<BulkPlan> {
  const { runs, selection } =
    verb === 'dismiss' ? await selectRuns(installation, given) : { runs: [], selection: given };
  const filter = 'filter' in selection ? selection.filter : undefined;
  const [{ taken, left }, otherStates] = await Promise.all([
    select(installation, verb, selection),
    countOtherStates(installation, verb, selection),
  ]);
  const { isHeld, ...obstacles } = await obstaclesFor(installation, taken);
  const candidates: Candidate[] = [];
  const delivered = verb === 'replay' ? taken.filter(({ state }) => state === 'delivered') : [];
  const overtaken = await overtakenAmong(installation.store, delivered);
  for (const one of await withWholeBatches(installation.store, verb, taken, force)) {
    if (overtaken.has(one.id)) left.push({ ...one, why: 'overtaken' });
    else if (skipsHeld && verb === 'replay' && one.state === 'pending' && isHeld(one))
      left.push({ ...one, why: 'held' });
    else candidates.push({ ...one, isForced: force });
  }
  const counts = tally(candidates, ({ route, state }) => ({ route, state }));
  const covers = (route: string): boolean =>
    filter ? isOnRoute(route, filter) : counts.some((one) => one.route === route);
  const step: Step =
    verb === 'reroute'
      ? await planReroute(installation, candidates, covers)
      : { run: (onProgress) => changeInOrder(installation, verb, candidates, { onProgress }) };
  const runCounts = tally(runs, ({ route }) => ({ route }));
  const leftOut = [...tally(left, ({ why, state }) => ({ why, state })), ...otherStates];
  const toBeSuperseded =
    verb === 'replay' ? await countSuperseded(installation.store, candidates) : (step.toBeSuperseded ?? 0);
  return {
    summary: {
      filter,
      counts,
      runCounts,
      leftOut,
      ...obstacles,
      routesToHold: step.routesToHold ?? [],
      toBeSuperseded,
      inBursts: tally(
        candidates.flatMap(({ burst, state }) => (burst ? { kind: burst.kind, state } : [])),
        (one) => one,
      ),
    },
    candidates,
    runs: runs.map((run) => summariseRun(installation, run)),
    reroute: step.report,
    async run(onProgress) {
      const toWake = verb === 'cancel' ? await cancelledBefore(installation, selection, left) : [];
      const changes = await step.run(onProgress);
      await installation.store.queues.enqueue(toWake);
      const mayBeRerun = candidates.length === 0 || toWake.length > 0;
      const mayHaveMessages = verb !== 'dismiss' && (mayBeRerun || counts.some(({ state }) => state === 'dead'));
      const deadLetters = mayHaveMessages ? await clearDeadLetters(installation) : undefined;
      const dismissedRuns = await dismissRuns(installation, runs);
      return { ...changes, dismissedRuns, deadLetters, forceCommand: forceCommandFor(verb, changes.underWay) };
    },
  };
}
