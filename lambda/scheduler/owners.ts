// Publishes what is wrong with each owner's routes, for that owner's alarms.
//
// Invariant: each run judges from what is stored now, and remembers nothing. An alarm therefore ends when its cause is
// mended, and follows a route to its new owner.
import { groupBy } from '../async/group-by.js';
import { mapLimited, settleAll } from '../async/parallel.js';
import { targetKeyOf } from '../model/delivery/delivery.js';
import type { OwnerMetricName } from '../model/deployment/metrics.js';
import { ownerLookup } from '../model/routing/owners.js';
import { SECOND } from '../model/time.js';
import { hasDeadLetter, hasRecentFailure, isRecentFailure, readFailures } from '../store/deliveries/failures.js';
import { LATEST_RUNS } from '../store/deliveries/unmatched-runs.js';
import type { Store } from '../store/store.js';
import { publishForOwner } from '../telemetry/metrics.js';
import { MIN_WAIT, type Survey } from './survey.js';
import type { Watched } from './watch.js';

const PARALLEL = 8;

type IsOwned = (route: string) => boolean;

/** Returns the owned routes that have a target whose entries in the list pass the test. */
async function routesIn(
  store: Store,
  list: 'dead' | 'failed',
  isOwned: IsOwned,
  test: typeof hasDeadLetter,
): Promise<string[]> {
  const { entries } = await readFailures(store, list, isOwned);
  const found = await mapLimited(groupBy(entries, targetKeyOf), PARALLEL, async (own) =>
    (await test(store, own)) ? own.slice(0, 1) : [],
  );
  return found.flat().map(({ route }) => route);
}

async function routesWithUnmatchedRuns({ unmatchedRuns, runtime }: Store, isOwned: IsOwned): Promise<string[]> {
  const found = await mapLimited((await unmatchedRuns.routes()).filter(isOwned), PARALLEL, async (route) => {
    const runs = await unmatchedRuns.getMany(await unmatchedRuns.openOn(route, {}, LATEST_RUNS));
    return runs.some(({ isOpen, failedAt }) => isOpen && isRecentFailure(failedAt, runtime.now())) ? [route] : [];
  });
  return found.flat();
}

/** A gateway whose routes have no owners reads and publishes nothing here. */
export async function reportToOwners(
  store: Store,
  { routes, troubled }: Watched,
  surveys: readonly Survey[],
): Promise<void> {
  const owners = new Set(routes.flatMap(({ owner }) => owner ?? []));
  if (owners.size === 0) return;
  const ownerOf = ownerLookup(routes);
  const isOwned: IsOwned = (route) => ownerOf(route) !== undefined;
  const [dead, failed, unmatched] = await settleAll([
    routesIn(store, 'dead', isOwned, hasDeadLetter),
    routesIn(store, 'failed', isOwned, hasRecentFailure),
    routes.some(({ owner, triggers }) => owner && triggers) ? routesWithUnmatchedRuns(store, isOwned) : [],
  ]);
  // An outage of a whole destination is no route's fault, and has the gateway's own alarm.
  const held = surveys
    .filter(({ openCircuits }) => openCircuits.some(({ scope }) => scope === 'target'))
    .flatMap(({ partition }) => partition.route ?? []);

  for (const owner of owners) {
    const countOwn = (...names: string[]): number => new Set(names.filter((name) => ownerOf(name) === owner)).size;
    // A metric is billed for the hours in which it has data, so a short wait is not published.
    const waits = surveys
      .filter(({ partition: { route = '' }, longestWait }) => ownerOf(route) === owner && longestWait >= MIN_WAIT)
      .map(({ longestWait }) => Math.round(longestWait / SECOND));
    const values: Record<OwnerMetricName, number> = {
      OwnerDeadRoutes: countOwn(...dead),
      OwnerOldestWaitingAge: Math.max(0, ...waits),
      OwnerBlockedRoutes: countOwn(...troubled, ...held),
      OwnerFailedExecutionRoutes: countOwn(...failed, ...unmatched),
    };
    const aboveZero = Object.entries(values).filter(([, value]) => value > 0);
    if (aboveZero.length > 0) publishForOwner(owner, Object.fromEntries(aboveZero));
  }
}
