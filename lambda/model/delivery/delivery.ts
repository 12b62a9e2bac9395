// A delivery is one event on its way to one target. Its fields are stored under these very names, so none of them can
// be renamed. phase.ts says what they mean together, and state-machine.ts how they change.
import type { Settings } from '../deployment/settings.js';
import { digestOf, timedId } from '../ids.js';
import type { Excerpt } from '../n8n/excerpt.js';
import { type Execution, isFailed } from '../n8n/execution.js';
import type { Meaning } from '../n8n/response-meaning.js';
import { SECOND } from '../time.js';
import type { DeliveryPlan, EventRecord } from './event.js';

export const DELIVERY_STATES = ['pending', 'delivered', 'dead', 'cancelled', 'superseded'] as const;
export type DeliveryState = (typeof DELIVERY_STATES)[number];

export interface Attempt extends Excerpt {
  readonly number: number;
  readonly at: number;
  readonly meaning: Meaning;
  readonly status?: number;
  readonly latencyMs?: number;
  readonly error?: string;
  /** Whether the workflow's answer had n8n's sandbox header. `doctor` reports this, and nothing else reads it. */
  readonly sandbox?: boolean;
  /** The run that this attempt started, once the gateway knows of it. */
  readonly execution?: Execution;
  /** For a job's chunk, the indexes of its first and last item. */
  readonly items?: readonly [number, number];
  /** For a job's chunk, the number of items that the workflow processed. */
  readonly processed?: number;
  /**
   * Attempts in a row that did not run the workflow, and failed in the same way, are stored as one. The other fields
   * then describe the latest of them. These two give their number, and the time of the first.
   */
  readonly count?: number;
  readonly firstAt?: number;
}

/**
 * What an unfinished delivery is waiting for. The scheduler treats each stage differently: see scheduler/wake-rules.ts.
 *
 * - `queued`: it should have a queue message.
 * - `parked`: it has no message, because of a long back-off, a pause or an open circuit.
 * - `behind`: it has no message, because it is behind another delivery in its ordering group.
 * - `running`: n8n has taken it, and its execution has not ended. It has a message unless its next check is far off.
 * - `closing`: it is delivered or dead, and has a final task left.
 */
export const STAGES = ['queued', 'parked', 'behind', 'running', 'closing'] as const;
export type Stage = (typeof STAGES)[number];

/** One target of one route. It has its own circuit, and its own partitions of the backlog. */
export type RouteTarget = Pick<Delivery, 'route' | 'destination' | 'path'>;

/** This key is stored. Neither a route's name nor a destination's can contain `#`. */
export function targetKeyOf({ route, destination, path }: RouteTarget): string {
  return `${route}#${destination}#${digestOf(path).slice(0, 8)}`;
}

export type DeathReason =
  | 'rejected'
  | 'attempts-exhausted'
  | 'not-repeated'
  | 'horizon-passed'
  | 'no-progress'
  | 'expired'
  | 'event-missing'
  | 'execution-unfinished';

/**
 * Work that remains once a delivery is delivered or dead: sending its DLQ message, posting a late answer to Slack, or
 * giving its outcome to the other members of its batch.
 */
export type FinalTask = 'dead-letter' | 'follow-up' | 'members';

/** The state of a delivery that is waiting for its latest attempt's execution to end. */
export interface ExecutionWait {
  /** Since when the execution has been running, or out of sight. This is absent while it is parked on a Wait node. */
  readonly since?: number;
  /** Why the latest check got no status from n8n's API. */
  readonly problem?: string;
  /** n8n stopped answering before the execution had been seen even once. */
  readonly startUnseen?: boolean;
}

/** A delivery that was sent in another delivery's batch, and its generation at that time. */
export interface BatchMember {
  readonly id: string;
  readonly generation: number;
}

/** An operator's decision about one delivery. It is saved in the same write as its effect, so no crash can lose it. */
export interface Intervention {
  readonly action: 'cancelled' | 'rerouted' | 'dismissed';
  readonly by: string;
  readonly at: number;
  /** If the delivery was given another target, the one that it had. */
  readonly from?: Pick<Delivery, 'destination' | 'path'>;
}

/** This holds no payload, because every attempt rewrites the whole item and DynamoDB bills a write by its size. */
export interface Delivery extends DeliveryPlan {
  readonly id: string;
  readonly eventId: string;
  readonly route: string;
  readonly type?: string;
  readonly createdAt: number;
  readonly state: DeliveryState;
  /** For optimistic locking. Every save changes it, and a save succeeds only if it has not changed since the read. */
  readonly revision: string;
  /** The number of times that the delivery has been replayed. */
  readonly generation: number;
  readonly replayedAt?: number;
  readonly attempts: number;
  readonly history: readonly Attempt[];
  /** The number of attempts since the last replay whose outcome was `not-run`. Only the retry deadline limits these. */
  readonly failures: number;
  /** The number of attempts since the last replay whose outcome was `unknown`. This is what `retry.attempts` limits. */
  readonly doubts: number;
  /** Under `waitFor: execution`, the number of its executions that have been seen to fail. A replay keeps it. */
  readonly failedRuns?: number;
  /** No attempt starts before this time. */
  readonly dueAt: number;
  /** This is stored as a part of the backlog index's key, and means nothing once the delivery has left the backlog. */
  readonly stage: Stage;
  /** The scheduler sends no queue message for the delivery before this time. */
  readonly wakeAt: number;
  /**
   * The retry deadline, at which a delivery that still cannot run its workflow becomes dead: see retry-deadline.ts. From
   * this time on the scheduler ignores pauses and circuits, because the next step needs no call to n8n.
   */
  readonly giveUpAt?: number;
  /** When the retry horizon began to count. The retry deadline is worked out from this again after a pause. */
  readonly failingSince?: number;
  /** While a forwarder holds the lease, no other may take a step. A lease that has expired shows a crash. */
  readonly lease?: { readonly from: number; readonly until: number };
  /** While this is present, the next step is to check the execution, and no attempt may start. */
  readonly awaiting?: ExecutionWait;
  /** When the event, and so the payload, expires. */
  readonly eventKeptUntil: number;
  /** When it stopped being pending. */
  readonly settledAt?: number;
  readonly reason?: DeathReason;
  /** The final tasks that have not been done yet. The delivery stays in the backlog until there are none. */
  readonly owed?: readonly FinalTask[];
  /** An operator has taken the dead delivery's message out of the DLQ, and so has seen it. */
  readonly isDiscarded?: boolean;
  /** The generation whose failed execution an operator has accepted. Any release's replay starts another generation. */
  readonly dismissedGeneration?: number;
  /** The latest time that an operator cancelled, rerouted or dismissed it. */
  readonly intervention?: Intervention;
  /** If `debounce` has replaced it, the id of the newer delivery. */
  readonly supersededBy?: string;
  /** The id of its batch's leader. The leader has this from its first attempt, and a member once it has finished. */
  readonly batchId?: string;
  /** Only a batch's leader has this: the other deliveries in its latest attempt, oldest first. */
  readonly members?: readonly BatchMember[];
  /** The result of posting a late answer to Slack, in words. */
  readonly followUp?: string;
}

/** The id follows from the event, so every copy of a request creates the same deliveries. Ids sort by arrival time. */
export function deliveryIdOf(event: EventRecord, targetIndex: number): string {
  return timedId(event.receivedAt, event.id, String(targetIndex));
}

/** A lease lasts this much longer than its call's timeout, which is enough for the writes before and after the call. */
export const LEASE_MARGIN = 12 * SECOND;

/** If a queue message should arrive at `dueAt`, this is the time from which the scheduler treats it as lost. */
export function repairTime(dueAt: number, settings: Settings): number {
  return dueAt + settings.repairAfterSeconds * SECOND;
}

export function deliveriesOf(event: EventRecord, settings: Settings): Delivery[] {
  return event.targets.map((target, index) => ({
    ...target,
    id: deliveryIdOf(event, index),
    eventId: event.id,
    route: event.route,
    type: event.type,
    createdAt: event.receivedAt,
    state: 'pending',
    revision: 'new',
    generation: 0,
    attempts: 0,
    history: [],
    failures: 0,
    doubts: 0,
    dueAt: 0,
    stage: 'queued',
    wakeAt: repairTime(event.receivedAt, settings),
    eventKeptUntil: event.retainedUntil,
  }));
}

/** Returns the id of the delivery's ordering group, if it has one. */
export function orderingGroupOf({ lane }: Pick<DeliveryPlan, 'lane'>): string | undefined {
  return lane;
}

/**
 * Rises whenever the gateway means the workflow to run again: on a replay, and after an execution has failed. A retry
 * that only follows a lost answer keeps the number, so the trigger node can drop it.
 */
export function runNumberOf({ generation, failedRuns = 0 }: Delivery): number {
  return 1 + generation + failedRuns;
}

/** Returns the execution of the latest attempt, if it is known and the delivery has not been replayed since. */
export function executionOf({ history, state, awaiting, doubts }: Delivery): Execution | undefined {
  const isReplayed = state === 'pending' && !awaiting && doubts === 0;
  return isReplayed ? undefined : history.at(-1)?.execution;
}

export function withExecution(delivery: Delivery, execution: Execution | undefined): Delivery {
  const { history } = delivery;
  return { ...delivery, history: history.map((one, at) => (at === history.length - 1 ? { ...one, execution } : one)) };
}

/** Whether n8n took the delivery, but its workflow then failed. Nothing retries such a delivery. */
export function failedAfterDelivery(delivery: Delivery): boolean {
  return delivery.state === 'delivered' && isFailed(executionOf(delivery)?.status);
}

/** Whether an operator has accepted the failure of the delivery's latest execution, so that it is no longer a problem. */
export function isDismissed(delivery: Delivery): boolean {
  return failedAfterDelivery(delivery) && delivery.dismissedGeneration === delivery.generation;
}

/** Whether the delivery was to wait for its execution, but the workflow's answer did not say which that is. */
export function lacksExecutionId(delivery: Delivery): boolean {
  // A delivery that waits is not delivered if its execution fails, so only the scan can have found such a failure.
  return (
    delivery.waitFor !== undefined &&
    delivery.state === 'delivered' &&
    (!executionOf(delivery) || failedAfterDelivery(delivery))
  );
}

/** Whether the request has become too old for its workflow to be run. */
export function isStale({ staleAt }: Delivery, now: number): boolean {
  return staleAt !== undefined && now >= staleAt;
}

/** Whether the delivery is pending or has a final task left. These deliveries make up the backlog. */
export function isUnfinished(delivery: Delivery): boolean {
  return delivery.state === 'pending' || (delivery.owed?.length ?? 0) > 0;
}

/** Whether a person or program is waiting for the workflow's answer, either in the reply or in a follow-up to Slack. */
export function hasSyncCaller({ answer }: DeliveryPlan): boolean {
  return answer === 'reply' || answer === 'follow-up';
}

/** False if a replay would only die again, because the request is too old to run or its event is gone. */
export function canRunAgain({ reason }: Pick<Delivery, 'reason'>): boolean {
  return reason !== 'expired' && reason !== 'event-missing';
}
