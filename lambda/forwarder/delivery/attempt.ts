// One attempt at a delivery: load what the call needs, acquire a concurrency slot, take the lease, call n8n, and
// record the result.
//
// Invariant: n8n is called only by the forwarder whose lease was saved. So a delivery has at most one call in flight,
// and every call has been counted before it starts.
import { settleAll } from '../../async/parallel.js';
import { sleep } from '../../async/runtime.js';
import type { Circuit } from '../../model/delivery/circuit.js';
import { type Attempt, type Delivery, isStale } from '../../model/delivery/delivery.js';
import { rangeOf } from '../../model/delivery/job.js';
import { describeError } from '../../model/errors.js';
import type { Meaning } from '../../model/n8n/response-meaning.js';
import type { Front } from '../../store/deliveries/ordering-groups.js';
import { type Batch, batchCall, membersOf, readBatch, stillWaiting } from '../burst/read-batch.js';
import type { ForwarderContext } from '../context.js';
import { acquirePermit, type NoPermit, type Permit } from '../limits/call-permit.js';
import { admit, checkCircuits, updateCircuits } from '../limits/circuit-breaker.js';
import { type StepResult, saveStep } from '../step.js';
import { type PreparedCall, sendDelivery } from './delivery-call.js';
import { prepareCall } from './prepare-call.js';

/** `timePaused` is passed on to the state machine. */
export async function attempt(
  delivery: Delivery,
  timePaused: number | undefined,
  context: ForwarderContext,
  front?: Front,
): Promise<StepResult | NoPermit> {
  /** This counts as a failed attempt, so that operators see the error, and so that it reaches the DLQ if it lasts. */
  const recordError = (meaning: Meaning, error: string, probed?: Circuit): Promise<StepResult> => {
    const attempt: Attempt = { number: delivery.attempts + 1, at: context.now(), meaning, error };
    return saveStep(delivery, { kind: 'attempt-ended', attempt, probed, timePaused }, context);
  };

  const admission = await checkCircuits(delivery, context);
  if (admission.kind === 'circuit-open') return admission;
  const prepared = await prepareCall(delivery, context);
  if (prepared.kind === 'event-missing')
    return saveStep(delivery, { kind: 'given-up', reason: prepared.kind }, context);
  if (prepared.kind === 'job-empty') return saveStep(delivery, prepared, context);
  if (prepared.kind === 'body-unreadable') return recordError('misconfigured', prepared.error);
  if (prepared.kind === 'target-unusable') {
    // Every delivery to this target would fail in the same way, so the failure counts against the target's circuit.
    const probe = await admit(delivery, 0, context);
    if (probe.kind === 'circuit-open') return probe;
    const verdict = { meaning: prepared.meaning, failed: 'target', hasReached: false, probed: probe.probes } as const;
    await updateCircuits(delivery, verdict, context);
    return recordError(prepared.meaning, prepared.error, probe.probes);
  }

  const result = await acquirePermit(delivery, prepared.target.destination, context);
  if (result.kind !== 'acquired') return result;
  const { permit } = result;
  const { job, leader } = prepared;
  let batch: Batch | undefined;
  try {
    batch = leader && (await readBatch(leader, (await front?.burst())?.ids ?? [], context));
  } catch (error) {
    await permit.release();
    return recordError('misconfigured', describeError(error));
  }
  let leased: Leased | undefined;
  try {
    const members = batch && membersOf(batch);
    const input = { kind: 'attempt-started', until: permit.expiresAt, job, members, timePaused } as const;
    // The wait for a slot can be long. If the delivery may no longer be sent, its next step records why.
    const isHeld = isStale(delivery, context.now()) || (await context.store.pauses.isPaused(delivery));
    if (!isHeld && (!front || (await front.becomeHead()))) {
      const saved = await saveStep(delivery, input, context);
      if (saved.kind === 'saved') leased = await confirmed({ delivery: saved.delivery, prepared }, batch, context);
    }
  } finally {
    if (!leased) await permit.release();
  }
  return leased ? callN8n(leased, permit, context) : { kind: 'conflict' };
}

interface Leased {
  readonly delivery: Delivery;
  readonly prepared: PreparedCall;
}

/** A batch's members are final only now. If one has left, the attempt's result saves the shorter list. */
async function confirmed(leased: Leased, batch: Batch | undefined, context: ForwarderContext): Promise<Leased> {
  if (!batch) return leased;
  const sent = await stillWaiting(batch, context);
  return { delivery: { ...leased.delivery, members: membersOf(sent) }, prepared: batchCall(leased.prepared, sent) };
}

async function callN8n({ delivery, prepared }: Leased, permit: Permit, context: ForwarderContext): Promise<StepResult> {
  if (permit.startAt > context.now()) await sleep(permit.startAt - context.now(), context.store.runtime);
  const { answer, outcome, result } = await sendDelivery(delivery, prepared, permit.expiresAt, context);
  const { meaning, execution } = outcome.attempt;
  const [recorded] = await settleAll([
    saveStep(delivery, { kind: 'attempt-ended', ...outcome, probed: permit.probes }, context, result),
    permit.release({ meaning, result: answer, runningId: execution && delivery.id }),
  ]);
  return recorded;
}

/** An expired lease means that a forwarder stopped during an attempt, perhaps after n8n had received the request. */
export async function recordInterruption(
  delivery: Delivery,
  timePaused: number | undefined,
  context: ForwarderContext,
): Promise<StepResult> {
  // That forwarder may have stored the workflow's answer before it stopped, and the outcome is then known after all.
  const stored = delivery.answer && (await context.store.results.get(delivery.id));
  if (stored?.attempt?.number === delivery.attempts)
    return saveStep(delivery, { kind: 'attempt-ended', attempt: stored.attempt, timePaused }, context, stored.result);
  const attempt: Attempt = {
    number: delivery.attempts,
    at: delivery.lease?.from ?? context.now(),
    meaning: 'interrupted',
    error: 'the forwarder stopped before it could record an answer',
    items: delivery.job && rangeOf(delivery.job),
  };
  return saveStep(delivery, { kind: 'attempt-ended', attempt, timePaused }, context);
}
