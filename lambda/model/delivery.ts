import type { Meaning } from './answer.js';
import type { EventRecord, Plan } from './event.js';
import { timedId } from './ids.js';
import type { Settings } from './settings.js';
import { SECOND } from './time.js';

export const DELIVERY_STATES = ['pending', 'delivered', 'dead'] as const;
export type DeliveryState = (typeof DELIVERY_STATES)[number];

export interface Attempt {
  readonly number: number;
  readonly at: number;
  readonly meaning: Meaning;
  readonly status?: number;
  readonly latencyMs?: number;
  readonly excerpt?: string;
  readonly error?: string;
  /** For a job's chunk: its first and last item, and how many of them the worker dealt with. */
  readonly items?: readonly [number, number];
  readonly processed?: number;
}

export type DeathReason =
  'rejected' | 'attempts-exhausted' | 'not-repeated' | 'horizon-passed' | 'no-progress' | 'expired' | 'event-missing';

/** Work that a delivery still owes once it is delivered or dead. It stays in the backlog until that is done. */
export type Duty = 'dead-letter' | 'follow-up';

/** One event on its way to one target. Small, because every attempt rewrites it. */
export interface Delivery extends Plan {
  readonly id: string;
  readonly eventId: string;
  readonly route: string;
  readonly type?: string;
  readonly createdAt: number;
  readonly state: DeliveryState;
  /** Changes with every write. A write goes through only if its author has seen the latest. */
  readonly revision: string;
  /** Goes up with each replay. */
  readonly generation: number;
  readonly replayedAt?: number;
  readonly attempts: number;
  readonly history: readonly Attempt[];
  /** Attempts since the last replay that did not run the workflow, and those that may have. */
  readonly failures: number;
  readonly doubts: number;
  /** No attempt starts before this. */
  readonly dueAt: number;
  /** When the scheduler steps in, if no queue message has moved things on. */
  readonly wakeAt: number;
  /** The end of the retry horizon, which starts at the first failure. From then on, no hold keeps the scheduler off. */
  readonly giveUpAt?: number;
  readonly lease?: { readonly from: number; readonly until: number };
  readonly eventKeptUntil: number;
  readonly settledAt?: number;
  readonly reason?: DeathReason;
  readonly owed?: readonly Duty[];
  /** What became of posting the answer to Slack. */
  readonly followUp?: string;
}

export function deliveryIdOf(event: EventRecord, targetIndex: number): string {
  return timedId(event.receivedAt, event.id, String(targetIndex));
}

/** When a delivery that a queue message should reach at `dueAt` needs the scheduler instead. */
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
    wakeAt: repairTime(event.receivedAt, settings),
    eventKeptUntil: event.retainedUntil,
  }));
}

export function isLeased(delivery: Delivery, now: number): boolean {
  return (delivery.lease?.until ?? 0) > now;
}

/** Whether anything is left to do. */
export function isOpen(delivery: Delivery): boolean {
  return delivery.state === 'pending' || (delivery.owed?.length ?? 0) > 0;
}

/** Whether a person or program is waiting for the answer. */
export function isWaitedFor({ answer }: Plan): boolean {
  return answer === 'reply' || answer === 'follow-up';
}

/** Whether a replay could run it. One that could not would only die again. */
export function canRunAgain({ reason }: Pick<Delivery, 'reason'>): boolean {
  return reason !== 'expired' && reason !== 'event-missing';
}
