// Saves one step of a delivery, and logs and counts the step if it ended an attempt or the delivery.
import { type Attempt, type Delivery, lacksExecutionId, targetKeyOf } from '../model/delivery/delivery.js';
import type { Input } from '../model/delivery/state-machine.js';
import { isIgnored, movedMarkOf } from '../model/flow/flow.js';
import type { WorkflowResult } from '../model/n8n/workflow-result.js';
import { isTriggerRoute } from '../model/triggers/route-name.js';
import { type Committed, commit } from '../store/deliveries/commit.js';
import type { Observation } from '../store/flow/flows.js';
import { log } from '../telemetry/log.js';
import { type MetricValues, metricFields } from '../telemetry/metrics.js';
import type { ForwarderContext } from './context.js';

export type StepResult =
  | ({ readonly kind: 'saved' } & Committed)
  /** Someone else changed the delivery first, so this step saved nothing. */
  | { readonly kind: 'conflict' };

/** `result` is what the sender may be shown, if the step ends a delivery whose sender wants the answer. */
export async function saveStep(
  before: Delivery,
  input: Input,
  context: ForwarderContext,
  result?: WorkflowResult,
): Promise<StepResult> {
  const saved = await commit(context.store, before, input, { result, replyBy: context.replyBy });
  if (!saved) return { kind: 'conflict' };
  const { delivery } = saved;
  // An attempt whose execution is still running has no outcome yet, and is logged when it has one.
  const hasEndedAttempt = (input.kind === 'attempt-ended' || input.kind === 'checked') && !delivery.awaiting;
  if (delivery.state === 'superseded') {
    log.info('superseded', { deliveryId: delivery.id, route: delivery.route, supersededBy: delivery.supersededBy });
    await context.store.flows.record(delivery.route, { count: 'superseded', marks: {} });
  } else if (hasEndedAttempt || delivery.state !== before.state) {
    logOutcome(delivery, hasEndedAttempt ? delivery.history.at(-1) : undefined, context.now());
    await context.store.flows.record(delivery.route, observationOf(delivery, context.now()));
  }
  return { kind: 'saved', ...saved };
}

function observationOf(delivery: Delivery, now: number): Observation {
  const marks = { [movedMarkOf(targetKeyOf(delivery))]: now };
  if (delivery.state !== 'delivered') return { marks };
  if (isIgnored(delivery)) return { count: 'ignored', marks: { ...marks, deliveredAt: now } };
  const ranAt = isTriggerRoute(delivery.route) ? now : undefined;
  return { count: 'delivered', marks: { ...marks, deliveredAt: now, ranAt } };
}

function metricsOf(
  { state, createdAt, generation }: Delivery,
  attempt: Attempt | undefined,
  now: number,
): MetricValues {
  // A replay has no latency, because its age would only measure how long the operator took.
  if (state === 'delivered') return { Delivered: 1, DeliveryLatency: generation === 0 ? now - createdAt : undefined };
  if (attempt?.processed) return {};
  return state === 'dead' ? { Dead: 1 } : { Retried: 1 };
}

function logOutcome(delivery: Delivery, attempt: Attempt | undefined, now: number): void {
  const { id, route, destination, path, state, reason, dueAt } = delivery;
  const lacksId = lacksExecutionId(delivery);
  log[(state === 'delivered' && !lacksId) || attempt?.processed ? 'info' : 'warn']('attempt', {
    deliveryId: id,
    batchId: delivery.batchId,
    route,
    destination,
    path,
    attempt: attempt?.number,
    status: attempt?.status,
    meaning: attempt?.meaning,
    latencyMs: attempt?.latencyMs,
    error: attempt?.error ?? (lacksId ? 'the answer has no execution id' : undefined),
    executionId: attempt?.execution?.id,
    executionStatus: attempt?.execution?.status,
    items: attempt?.items?.join('-'),
    processed: attempt?.processed,
    state,
    reason,
    retryInMs: state === 'pending' ? Math.max(0, dueAt - now) : undefined,
    ...metricFields(metricsOf(delivery, attempt, now)),
  });
}
