// Records one failed execution: on the delivery that started it if its data names that, and otherwise for its route.
//
// Invariant: a delivery is never guessed, because an operator would then replay the wrong event. Recording changes only
// what a delivery shows. It never changes a delivery's state, and never starts a run.

import { mapLimited } from '../../async/parallel.js';
import { type Delivery, executionOf, failedAfterDelivery, type RouteTarget } from '../../model/delivery/delivery.js';
import { UUID } from '../../model/ids.js';
import type { Execution } from '../../model/n8n/execution.js';
import { type ExecutionDetails, outputsHeaders } from '../../model/n8n/execution-details.js';
import { executionIdIn } from '../../model/n8n/execution-id.js';
import type { ExecutionSummary } from '../../model/n8n/execution-records.js';
import { CLOCK_MARGIN, startingTriggerOf, unmatchedRunId } from '../../model/n8n/unmatched-run.js';
import { commit } from '../../store/deliveries/commit.js';
import type { Store } from '../../store/store.js';
import { log } from '../../telemetry/log.js';
import { publish } from '../../telemetry/metrics.js';
import type { ForwarderContext } from '../context.js';
import { authHeadersOf, type N8nApi } from '../n8n/api.js';
import type { EntryResult } from './failure-list.js';
import type { RouteFinder } from './route-finder.js';

const DONE: EntryResult = { kind: 'done' };
const LATER: EntryResult = { kind: 'later' };

/** One scan of one destination. */
export interface Scan {
  readonly destination: string;
  readonly api: N8nApi;
  readonly routes: RouteFinder;
}

export async function recordFailure(
  entry: ExecutionSummary,
  { destination, api, routes }: Scan,
  context: ForwarderContext,
): Promise<EntryResult> {
  const { store, now } = context;
  const { id, status, workflowId, retrySuccessId, stoppedAt } = entry;
  // A run that was cancelled while it was queued has no start.
  const run = { workflowId, startedAt: entry.startedAt ?? stoppedAt ?? 0 };
  const triggers = await routes.triggersOf(run);
  const { headers, values } = await routes.secretsOf(triggers);
  const read = await api.executionDetails(id, { headers: [...headers, ...(await authHeadersOf(context))], values });
  if (read.kind !== 'ok') return read;

  const { deliveryId = '', node, error } = read.value;
  const trigger = startingTriggerOf(
    read.value,
    triggers.map((route) => route.trigger),
  );
  const namesDelivery = UUID.test(deliveryId) && (!trigger || outputsHeaders(trigger, triggers.length > 0));
  const delivery = namesDelivery ? await store.deliveries.get(deliveryId) : undefined;
  if (delivery) return delivery.destination === destination ? markDelivery(delivery, entry, read.value, context) : DONE;
  if (!trigger) return DONE;

  const runId = unmatchedRunId(destination, id, run.startedAt);
  if (retrySuccessId) return store.unmatchedRuns.end(runId, { retriedAs: retrySuccessId }).then(() => DONE);
  const isRecent = now() - run.startedAt < CLOCK_MARGIN;
  const target = await routes.targetOf(run, trigger.path);
  // A sync that is under way may yet learn the trigger.
  if (!target) return isRecent ? LATER : DONE;
  const execution = { id, status, workflowId, node, error };
  if (await store.unmatchedRuns.add({ id: runId, ...target, failedAt: stoppedAt ?? now(), execution }))
    countFailure(target, execution);
  return DONE;
}

function countFailure({ route, destination }: RouteTarget, { id, status }: Execution, deliveryId?: string): void {
  publish({ FailedExecutions: 1 });
  log.warn('execution failed', { deliveryId, route, destination, executionId: id, executionStatus: status });
}

/** The trigger node answers a repeat with the id of the first run, which then has an earlier attempt's number. */
function isLatestRun({ history }: Delivery, executionId: string, attempt: number | undefined): boolean {
  const last = history.at(-1);
  return last !== undefined && (last.number === attempt || executionIdIn(last.excerpt ?? '') === executionId);
}

/** A batch's execution is also that of each member that finished with it. Returns false if one could not be saved. */
async function markMembers(leader: Delivery, execution: Execution, store: Store): Promise<boolean> {
  const members = leader.state === 'delivered' || leader.state === 'dead' ? (leader.members ?? []) : [];
  const found = await store.deliveries.getMany(members.map(({ id }) => id));
  const sent = found.filter(({ state, batchId }) => state === leader.state && batchId === leader.id);
  const saved = await mapLimited(sent, 10, (member) => commit(store, member, { kind: 'execution-found', execution }));
  return !saved.includes(undefined);
}

async function markDelivery(
  delivery: Delivery,
  { id, status, workflowId, retrySuccessId }: ExecutionSummary,
  { attempt, node, error }: ExecutionDetails,
  { store }: ForwarderContext,
): Promise<EntryResult> {
  // A forwarder is about to save the delivery, and a save here would make it lose its result.
  if (delivery.lease || delivery.awaiting || delivery.owed?.length) return LATER;
  if (!isLatestRun(delivery, id, attempt)) return DONE;

  // A pending or dead delivery has retries of its own, which a retry in n8n does not replace.
  const execution: Execution =
    retrySuccessId && delivery.state === 'delivered'
      ? { id: retrySuccessId, status: 'success', workflowId }
      : { id, status, workflowId, node, error };
  const known = executionOf(delivery);
  if (known?.id === execution.id && known.status === execution.status && (known.error || !execution.error)) return DONE;
  // The members come first, because the leader's own record is what shows that this work is done.
  if (!(await markMembers(delivery, execution, store))) return LATER;
  const saved = (await commit(store, delivery, { kind: 'execution-found', execution }))?.delivery;
  if (!saved) return LATER;
  if (failedAfterDelivery(saved) && !failedAfterDelivery(delivery)) countFailure(saved, execution, saved.id);
  return DONE;
}
