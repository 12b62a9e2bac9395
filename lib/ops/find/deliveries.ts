import { collect } from '../../../lambda/async/collect.js';
import { asSent } from '../../../lambda/model/burst/batch.js';
import type { BurstRule } from '../../../lambda/model/burst/burst.js';
import {
  type Attempt,
  type DeathReason,
  type Delivery,
  type DeliveryState,
  deliveryIdOf,
  executionOf,
  type Intervention,
  isDismissed,
} from '../../../lambda/model/delivery/delivery.js';
import { type Progress, progressOf } from '../../../lambda/model/delivery/job.js';
import type { Payload } from '../../../lambda/model/http/request.js';
import { UUID } from '../../../lambda/model/ids.js';
import { isCutShort } from '../../../lambda/model/n8n/excerpt.js';
import type { Execution } from '../../../lambda/model/n8n/execution.js';
import { burstWaitOf } from '../../../lambda/store/flow/burst-waits.js';
import { quote } from '../../config/problems.js';
import { batchMembersOf, withBatchProgress } from '../../store/batches.js';
import type { DeliveryFilter } from '../../store/delivery-listing.js';
import { findServedRoute } from '../../store/served-routes.js';
import { UserError } from '../../user-error.js';
import type { Advice } from '../advice/advice.js';
import { unlessOvertaken } from '../advice/burst-advice.js';
import { adviceOn } from '../advice/execution-advice.js';
import { canReroute } from '../advice/next-steps.js';
import type { Installation } from '../connect/installation.js';
import { workflowNameOf } from '../routes/workflow-names.js';
import { bodyTest } from './body-search.js';
import { deliveryEntries, SCAN_PAGE_SIZE } from './entries.js';
import { scanEvents } from './event-scan.js';
import { iso } from './records.js';

export interface ExecutionView extends Omit<Execution, 'workflowId'> {
  /** The execution's page in n8n's editor. It is absent until n8n has said which workflow ran. */
  readonly url?: string;
}

/** A delivery as the CLI's `--json` and the console show it. Times are ISO 8601. */
export interface DeliverySummary {
  readonly id: string;
  readonly eventId: string;
  readonly route: string;
  /** On a trigger's route, its workflow's current name. */
  readonly workflowName?: string;
  readonly type?: string;
  readonly state: DeliveryState;
  readonly attempts: number;
  readonly destination: string;
  readonly path: string;
  /** If `path` has parameters, the path that is called. */
  readonly resolvedPath?: string;
  readonly createdAt: string;
  readonly settledAt?: string;
  readonly nextAttemptAt?: string;
  readonly reason?: DeathReason;
  readonly lastStatus?: number;
  readonly lastMeaning?: Attempt['meaning'];
  readonly job?: Progress;
  readonly execution?: ExecutionView;
  /** An operator has accepted that the execution failed. */
  readonly dismissed?: boolean;
  /** If `debounce` has replaced it, the id of the newer delivery. */
  readonly supersededBy?: string;
  /**
   * If it has been sent in a batch, the batch's id, which is the id of its oldest delivery. While the batch is pending,
   * every delivery in it shows the batch's attempts.
   */
  readonly batchId?: string;
}

export interface DeliveryDetail extends DeliverySummary {
  readonly requestId?: string;
  readonly ip?: string;
  readonly advice: Advice;
  readonly isRouteRemoved?: boolean;
  /** False if the route has been removed, or is now a proxy route. */
  readonly canReroute: boolean;
  /** The result of posting a late answer to Slack, in words. */
  readonly followUp?: string;
  readonly intervention?: Omit<Intervention, 'at'> & { readonly at: string };
  /** The `debounce` or `batch` that its route had when the event was accepted. */
  readonly burst?: BurstRule;
  /** If its burst is still open, when the burst ends unless another event comes. */
  readonly burstEndsAt?: string;
  /** The ids of all deliveries in its batch, oldest first. This is absent once the oldest has been replayed. */
  readonly batchMembers?: readonly string[];
  readonly history: readonly AttemptView[];
}

export interface AttemptView extends Omit<Attempt, 'at' | 'firstAt' | 'execution'> {
  readonly at: string;
  readonly firstAt?: string;
  /** n8n's answer is known to have had more than `excerpt`. */
  readonly truncated?: boolean;
  readonly execution?: ExecutionView;
}

export function viewOf(
  execution: Execution | undefined,
  destination: string,
  { surroundings }: Installation,
): ExecutionView | undefined {
  if (!execution) return undefined;
  const { id, status, workflowId, node, error } = execution;
  const editorUrl = surroundings.apis?.[destination]?.editorUrl;
  const hasPage = editorUrl && workflowId && status !== 'unknown';
  const url = hasPage ? `${editorUrl}/workflow/${encodeURIComponent(workflowId)}/executions/${id}` : undefined;
  return { id, status, url, node, error };
}

async function summaryOf(installation: Installation, delivery: Delivery): Promise<DeliverySummary> {
  const { id, eventId, route, type, state, attempts, destination, path, reason, settledAt, dueAt } = delivery;
  const last = delivery.history.at(-1);
  return {
    id,
    route,
    workflowName: await workflowNameOf(installation.store, route),
    state,
    attempts,
    eventId,
    type,
    destination,
    path,
    resolvedPath: delivery.resolvedPath,
    createdAt: iso(delivery.createdAt),
    settledAt: settledAt === undefined ? undefined : iso(settledAt),
    nextAttemptAt: state === 'pending' && !delivery.awaiting && dueAt > Date.now() ? iso(dueAt) : undefined,
    reason,
    lastStatus: last?.status,
    lastMeaning: last?.meaning,
    job: delivery.job && progressOf(delivery.job, state === 'dead'),
    execution: viewOf(executionOf(delivery), destination, installation),
    dismissed: isDismissed(delivery) || undefined,
    supersededBy: delivery.supersededBy,
    batchId: delivery.batchId,
  };
}

export async function summarise(installation: Installation, delivery: Delivery): Promise<DeliverySummary> {
  const [shown = delivery] = await withBatchProgress(installation.store, [delivery]);
  return summaryOf(installation, shown);
}

export async function summariseAll(
  installation: Installation,
  deliveries: readonly Delivery[],
): Promise<DeliverySummary[]> {
  const shown = await withBatchProgress(installation.store, deliveries);
  return Promise.all(shown.map((delivery) => summaryOf(installation, delivery)));
}

/** Reads the deliveries that match, newest first. It fetches a page at a time. */
export async function* readDeliveries(
  installation: Installation,
  filter: DeliveryFilter,
  pageSize: number = 100,
): AsyncGenerator<Delivery, void> {
  // A search reads many deliveries for each that it finds, however few the caller wants.
  const entries = deliveryEntries(installation, filter, filter.search === undefined ? pageSize : SCAN_PAGE_SIZE);
  for await (const { entry, isMatch } of scanEvents(installation, entries, bodyTest(filter.search)))
    if (isMatch) yield entry.delivery;
}

export async function listDeliveries(
  installation: Installation,
  filter: DeliveryFilter,
  limit: number,
): Promise<DeliverySummary[]> {
  const deliveries = await collect(readDeliveries(installation, filter, Math.min(limit, 500)), limit);
  return summariseAll(installation, deliveries);
}

/**
 * Finds a delivery by its id. The event id that the sender was given also works, if that event has only one delivery.
 */
export async function requireDelivery({ store }: Installation, id: string): Promise<Delivery> {
  if (!UUID.test(id))
    throw new UserError(`${quote(id)} is not an id. Copy one from the list of deliveries.`, {
      command: ['deliveries', 'list'],
    });
  const delivery = await store.deliveries.get(id);
  if (delivery) return delivery;
  const event = (await store.events.get(id))?.record;
  if (event?.dropped) throw new UserError(`Event ${id} was dropped, and so has no delivery: ${event.dropped}.`);
  const ids = event?.targets.map((_, index) => deliveryIdOf(event, index)) ?? [];
  if (ids.length > 1)
    throw new UserError(`Event ${id} has ${ids.length} deliveries. Name one of them:\n${ids.join('\n')}`);
  const only = ids[0] && (await store.deliveries.get(ids[0]));
  if (!only)
    throw new UserError(`There is no delivery ${id}. It may have expired.`, { command: ['deliveries', 'list'] });
  return only;
}

export async function showDelivery(installation: Installation, id: string): Promise<DeliveryDetail> {
  const stored = await requireDelivery(installation, id);
  const { store } = installation;
  const wait = await burstWaitOf(store, stored);
  const delivery = asSent(stored, wait?.leader);
  const [event, route, batchMembers] = await Promise.all([
    store.events.get(delivery.eventId),
    findServedRoute(store, delivery.route),
    batchMembersOf(store, delivery),
  ]);
  return {
    ...(await summaryOf(installation, delivery)),
    requestId: event?.record.requestId,
    ip: event?.record.ip,
    advice: await unlessOvertaken(await adviceOn(delivery, installation, wait), delivery, store),
    burst: delivery.burst,
    burstEndsAt: wait?.isOpen ? iso(wait.endsAt) : undefined,
    batchMembers,
    isRouteRemoved: route ? undefined : true,
    canReroute: canReroute(route),
    followUp: delivery.followUp,
    intervention: delivery.intervention && { ...delivery.intervention, at: iso(delivery.intervention.at) },
    history: delivery.history.map(({ firstAt, ...attempt }) => ({
      ...attempt,
      truncated: isCutShort(attempt) || undefined,
      at: iso(attempt.at),
      firstAt: firstAt === undefined ? undefined : iso(firstAt),
      execution: viewOf(attempt.execution, delivery.destination, installation),
    })),
  };
}

export async function payloadOfEvent({ store }: Installation, eventId: string): Promise<Payload> {
  const payload = await (await store.events.get(eventId))?.payload();
  if (!payload) throw new UserError(`Event ${eventId} has expired.`);
  return payload;
}
