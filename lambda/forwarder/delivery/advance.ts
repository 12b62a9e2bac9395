// Moves one delivery forward, a step at a time.
//
// Invariant: the stored delivery alone decides what happens next. A queue message only says when to look, so a message
// that comes twice or too early does no harm. Every save is conditional on the revision that was read, so of two
// forwarders that race, only one takes a step.
import { waitBehindExecutions } from '../../model/delivery/back-off.js';
import { type Delivery, isStale } from '../../model/delivery/delivery.js';
import { type Phase, phaseOf } from '../../model/delivery/phase.js';
import type { WorkflowResult } from '../../model/n8n/workflow-result.js';
import { SECOND } from '../../model/time.js';
import type { Front } from '../../store/deliveries/ordering-groups.js';
import { shareOutcome } from '../burst/settle.js';
import { type ForwarderContext, isWithinTimeSlice, sinceStart } from '../context.js';
import { checkExecution } from '../executions/check.js';
import { type StepResult, saveStep } from '../step.js';
import { attempt, recordInterruption } from './attempt.js';
import { sendDeadLetter } from './dead-letter.js';
import { followUp } from './follow-up.js';

/** The delivery should be looked at again at this time or, if it `backsOff`, later the more often that has happened. */
interface Retry {
  readonly kind: 'retry';
  readonly delivery: Delivery;
  readonly at: number;
  readonly backsOff?: boolean;
}

export type AdvanceResult =
  /** `reply` is the result that was stored for the reply to a sync caller. */
  | { readonly kind: 'finished'; readonly reply?: WorkflowResult }
  /** The delivery needs no queue message, because the scheduler will send one. */
  | { readonly kind: 'parked' }
  | Retry;

const CIRCUIT_CHECK_INTERVAL = 5 * SECOND;

/** Takes steps until the delivery is finished or has to wait. A member of an ordering group needs its `front`. */
export async function advance(first: Delivery, context: ForwarderContext, front?: Front): Promise<AdvanceResult> {
  let [delivery, reply]: [Delivery, WorkflowResult?] = [first];
  for (;;) {
    const phase = phaseOf(delivery, context.now());
    if (phase.kind === 'finished') return { kind: 'finished', reply };
    const isOutOfTime = delivery.state === 'pending' && !isWithinTimeSlice(context);
    if (phase.kind === 'leased' || phase.at > context.now() || isOutOfTime)
      return { kind: 'retry', delivery, at: phase.at };

    const result = await step(delivery, phase, context, front);
    if (result.kind === 'conflict') return { kind: 'retry', delivery, at: context.now() + SECOND };
    if (result.kind === 'retry') return result;
    ({ delivery, reply } = result);
    if (delivery.state === 'pending' && delivery.stage === 'parked') return { kind: 'parked' };
  }
}

function step(delivery: Delivery, phase: Phase, context: ForwarderContext, front?: Front): Promise<StepResult | Retry> {
  if (phase.kind === 'running') return checkExecution(delivery, context);
  if (phase.kind !== 'closing') return attemptUnlessHeld(delivery, phase, context, front);
  return { 'dead-letter': sendDeadLetter, 'follow-up': followUp, members: shareOutcome }[phase.task](delivery, context);
}

async function attemptUnlessHeld(
  delivery: Delivery,
  phase: Phase,
  context: ForwarderContext,
  front?: Front,
): Promise<StepResult | Retry> {
  const { store, now } = context;
  const { failingSince } = delivery;
  const timePaused = failingSince === undefined ? undefined : await store.pauses.timePaused(delivery, failingSince);
  if (phase.kind === 'interrupted') return recordInterruption(delivery, timePaused, context);
  if (isStale(delivery, now())) return saveStep(delivery, { kind: 'given-up', reason: 'expired' }, context);
  if ((await store.pauses.isPaused(delivery)) && (await store.pauses.isPaused(delivery, sinceStart(context))))
    return saveStep(delivery, { kind: 'paused', timePaused }, context);

  const result = await attempt(delivery, timePaused, context, front);
  if (result.kind === 'busy') {
    const wait = result.isBehindExecutions ? waitBehindExecutions(delivery.replayedAt ?? delivery.createdAt, now()) : 0;
    return { kind: 'retry', delivery, at: Math.max(result.at, now() + wait), backsOff: result.backsOff };
  }
  if (result.kind !== 'circuit-open') return result;
  const held = await saveStep(delivery, { ...result, timePaused }, context);
  // Early in an outage nothing is saved, and the delivery keeps its message.
  const keepsMessage = held.kind === 'saved' && held.delivery === delivery && delivery.stage !== 'parked';
  const at = Math.min(result.circuit.probeAt, now() + CIRCUIT_CHECK_INTERVAL);
  return keepsMessage ? { kind: 'retry', delivery, at } : held;
}
