// Finds the failed runs that could not be matched to a delivery.
import { mapLimited } from '../../../lambda/async/parallel.js';
import { UUID } from '../../../lambda/model/ids.js';
import { isFailed } from '../../../lambda/model/n8n/execution.js';
import type { UnmatchedRun } from '../../../lambda/model/n8n/unmatched-run.js';
import type { StoredRun } from '../../../lambda/store/deliveries/unmatched-runs.js';
import { isOnRoute } from '../../store/delivery-listing.js';
import type { Installation } from '../connect/installation.js';
import { type ExecutionView, viewOf } from './deliveries.js';
import type { SearchFilter } from './entries.js';
import { iso } from './records.js';

/** `--json` prints these fields, so they can only be added to. */
export interface RunSummary {
  /** The gateway's own id for the run, by which it can be dismissed. */
  readonly id: string;
  readonly route: string;
  readonly failedAt: string;
  readonly execution: ExecutionView;
}

export function summariseRun(installation: Installation, run: UnmatchedRun): RunSummary {
  const { id, route, destination, failedAt, execution } = run;
  return { id, route, failedAt: iso(failedAt), execution: viewOf(execution, destination, installation) ?? execution };
}

/** An id that is not a run's is passed over. */
export function runsWithIds({ store }: Installation, ids: readonly string[]): Promise<StoredRun[]> {
  return store.unmatchedRuns.getMany(ids.filter((id) => UUID.test(id)));
}

/** Returns those that are still a problem. No event is known for such a run, so a filter on events matches none. */
export async function runsMatching({ store }: Installation, filter: SearchFilter): Promise<StoredRun[]> {
  const { destination, path, since, until, state = 'delivered', execution = 'failed' } = filter;
  const isOnEvents = [filter.type, filter.search, filter.cause, filter.batch].some((value) => value !== undefined);
  if (isOnEvents || state !== 'delivered' || !(execution === 'failed' || isFailed(execution))) return [];
  const routes = (await store.unmatchedRuns.routes()).filter((name) => isOnRoute(name, filter));
  const runs = await mapLimited(routes, 5, async (name) =>
    store.unmatchedRuns.getMany(await store.unmatchedRuns.openOn(name, { since, until })),
  );
  return runs
    .flat()
    .filter((run) => run.isOpen && ['failed', run.execution.status].includes(execution))
    .filter((run) => (destination ?? run.destination) === run.destination && (path ?? run.path) === run.path);
}
