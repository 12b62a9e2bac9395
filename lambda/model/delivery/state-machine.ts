// The state machine of a delivery: every change to one is `decide` applied to an input. It does no I/O, and
// store/deliveries/commit.ts saves what it returns. docs/architecture.md has the diagram.
import { leftBatch, regrouped } from '../burst/batch.js';
import type { Execution } from '../n8n/execution.js';
import { type Circuit, isLongOutage } from './circuit.js';
import {
  type BatchMember,
  type DeathReason,
  type Delivery,
  type FinalTask,
  type Intervention,
  withExecution,
} from './delivery.js';
import type { DeliveryPlan } from './event.js';
import { checked, type Sighting } from './execution-check.js';
import type { Job } from './job.js';
import { withPausesDeducted, withRetryDeadline } from './retry-deadline.js';
import {
  type AttemptResult,
  attempted,
  delivered,
  died,
  dueIn,
  type Moment,
  parked,
  replayed,
  settledLike,
  withTask,
} from './transitions.js';

type ForwarderInput =
  | { readonly kind: 'paused' }
  | { readonly kind: 'circuit-open'; readonly circuit: Circuit }
  | { readonly kind: 'given-up'; readonly reason: DeathReason }
  | { readonly kind: 'job-empty' }
  /** `job` is the one that the call's chunk was cut for. `members` are the other deliveries in a batch. */
  | {
      readonly kind: 'attempt-started';
      readonly until: number;
      readonly job?: Job;
      readonly members?: readonly BatchMember[];
    }
  | ({ readonly kind: 'attempt-ended' } & AttemptResult)
  /** A check of the execution, or a final task, has started. */
  | { readonly kind: 'leased'; readonly until: number }
  | { readonly kind: 'checked'; readonly sighting: Sighting }
  /** The result came too late for the reply to the sender's request. */
  | { readonly kind: 'reply-missed' }
  | ({ readonly kind: 'task-done'; readonly task: FinalTask } & Partial<Pick<Delivery, 'followUp' | 'eventKeptUntil'>>)
  | { readonly kind: 'task-failed'; readonly wait: number }
  /** The delivery was sent in the batch of this leader, which has finished. */
  | { readonly kind: 'batch-ended'; readonly leader: Delivery }
  | { readonly kind: 'superseded'; readonly by: string }
  /** The scan has found how the latest attempt's execution ended. */
  | { readonly kind: 'execution-found'; readonly execution: Execution };

type OperatorInput =
  /** A reroute also gives the new plan. */
  | { readonly kind: 'replayed'; readonly changes?: Partial<DeliveryPlan> & { readonly intervention: Intervention } }
  | { readonly kind: 'cancelled'; readonly by: string }
  /** The delivery, or the leader of its unfinished batch, is about to be replayed, rerouted or cancelled. */
  | { readonly kind: 'batch-left'; readonly leader: Delivery }
  | { readonly kind: 'dismissed'; readonly by: string }
  | { readonly kind: 'discarded' }
  /** Local mode has started again, and so every queue message and every forwarder is gone. */
  | { readonly kind: 'restarted'; readonly eventKeptUntil: number };

/** `timePaused` is how long the route has been paused since the delivery began to fail. It moves the retry deadline. */
export type Input = (ForwarderInput | OperatorInput) & { readonly timePaused?: number };

/** Returns the very same object if there is nothing to save. */
export function decide(stored: Delivery, input: Input, moment: Moment): Delivery {
  const { now, settings } = moment;
  const delivery = input.timePaused === undefined ? stored : withPausesDeducted(stored, input.timePaused, settings);
  switch (input.kind) {
    case 'paused':
      // No retry deadline can pass during a pause, although the request itself can still go stale.
      return unlessSameWait(stored, parked({ ...delivery, giveUpAt: delivery.staleAt }));
    case 'circuit-open':
      if (now >= (delivery.giveUpAt ?? Number.POSITIVE_INFINITY)) return died(delivery, 'horizon-passed', moment);
      if (!isLongOutage(input.circuit, now, settings)) return stored;
      // An open circuit counts as a failure to run the workflow, so it starts the retry horizon.
      return unlessSameWait(stored, parked(withRetryDeadline(delivery, now, settings)));
    case 'given-up':
      return died(delivery, input.reason, moment);
    case 'job-empty':
      return delivered(delivery, moment);
    case 'attempt-started': {
      // The attempt is counted before the call, so a delivery that crashes the forwarder is not tried for ever.
      const job = input.job && { ...input.job, calls: input.job.calls + 1 };
      const batch = input.members && { members: input.members, batchId: delivery.id };
      return { ...delivery, ...batch, job, attempts: delivery.attempts + 1, lease: { from: now, until: input.until } };
    }
    case 'attempt-ended':
      return attempted(delivery, input, moment);
    case 'leased':
      return { ...delivery, lease: { from: now, until: input.until } };
    case 'checked':
      return checked({ ...delivery, lease: undefined }, input.sighting, moment);
    case 'reply-missed':
      return delivery.followsUp ? withTask(delivery, 'follow-up', moment) : delivery;
    case 'task-done': {
      const { kind, task, timePaused, ...changes } = input;
      return { ...delivery, ...changes, lease: undefined, owed: delivery.owed?.filter((other) => other !== task) };
    }
    case 'task-failed':
      return dueIn({ ...delivery, lease: undefined }, input.wait, moment);
    case 'batch-ended':
      return settledLike(delivery, input.leader, moment);
    case 'batch-left':
      return leftBatch(delivery, input.leader);
    case 'superseded':
      return { ...delivery, state: 'superseded', supersededBy: input.by, settledAt: now };
    case 'execution-found':
      return withExecution(delivery, input.execution);
    case 'replayed':
      return replayed(regrouped(delivery, { ...delivery, ...input.changes }), moment);
    case 'cancelled':
      return {
        ...delivery,
        state: 'cancelled',
        intervention: { action: 'cancelled', by: input.by, at: now },
        settledAt: now,
        reason: undefined,
        lease: undefined,
        awaiting: undefined,
        owed: undefined,
      };
    case 'dismissed':
      return {
        ...delivery,
        dismissedGeneration: delivery.generation,
        intervention: { action: 'dismissed', by: input.by, at: now },
      };
    case 'discarded':
      return { ...delivery, isDiscarded: true };
    case 'restarted':
      return restartedLocally({ ...delivery, eventKeptUntil: input.eventKeptUntil }, moment);
  }
}

/** A delivery that is already parked in the same way is not written again. */
function unlessSameWait(stored: Delivery, next: Delivery): Delivery {
  return (['stage', 'wakeAt', 'giveUpAt'] as const).every((field) => stored[field] === next[field]) ? stored : next;
}

/** The lease is expired and not removed, so that the forwarder can tell that an attempt was interrupted. */
function restartedLocally(delivery: Delivery, moment: Moment): Delivery {
  const { state, lease, stage } = delivery;
  const reported = state === 'dead' ? withTask(delivery, 'dead-letter', moment) : delivery;
  return {
    ...reported,
    lease: lease && { ...lease, until: 0 },
    stage: stage === 'queued' ? 'parked' : stage,
    dueAt: 0,
    wakeAt: 0,
  };
}
