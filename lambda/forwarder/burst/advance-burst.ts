// Takes the next step in an ordering group whose route has `debounce` or `batch`.
//
// Invariant: a burst's call is an ordinary attempt by the group's head. In a batch the head is the oldest member, and it
// carries the others. With `debounce` it is the newest, and every member that is older than the head is superseded.
import type { Burst } from '../../model/burst/burst.js';
import { MAX_IN_QUEUE_WAIT } from '../../model/delivery/back-off.js';
import { type Delivery, repairTime } from '../../model/delivery/delivery.js';
import { SECOND } from '../../model/time.js';
import { type Front, holdsUpGroup } from '../../store/deliveries/ordering-groups.js';
import { type ForwarderContext, isWithinTimeSlice } from '../context.js';
import { type AdvanceResult, advance } from '../delivery/advance.js';
import { supersede } from './settle.js';

/** The scheduler can be a minute late, so a burst has a queue message again this long before it ends. */
const WAKE_AHEAD = 2 * MAX_IN_QUEUE_WAIT;

/** The group has changed, so its front must be read again. */
const CHANGED: AdvanceResult = { kind: 'finished' };
const NO_MESSAGE: AdvanceResult = { kind: 'parked' };

/** Whether the delivery is parked because its burst had long to go, and not by a back-off, a pause or a circuit. */
export function isParkedUntilEnd({ stage, wakeAt, dueAt }: Delivery, now: number): boolean {
  return stage === 'parked' && wakeAt > Math.max(now, dueAt);
}

/** `mayBeSpare` says that another queue message may stand for the group too. */
export async function advanceBurst(
  front: Front,
  group: string,
  mayBeSpare: boolean,
  context: ForwarderContext,
): Promise<AdvanceResult> {
  const { store, now } = context;
  const { delivery, supersededBy } = front;
  if (!isWithinTimeSlice(context)) return { kind: 'retry', delivery, at: now() };
  if (supersededBy) return supersede(delivery, group, supersededBy, context).then(() => CHANGED);
  const burst = await front.burst();
  if (!burst) return advance(delivery, context, front);
  // A batch can fill up long before its wake time, and must be `queued` again in case its call has to wait.
  if (burst.endsAt > now() || isParkedUntilEnd(delivery, now()))
    return waitForEnd(delivery, burst.endsAt, mayBeSpare, context);
  if (delivery.burst?.kind === 'batch') return advance(delivery, context, front);

  const newest = (await newestWaiting(burst, group, context)) ?? delivery;
  if (newest.id === delivery.id) return advance(delivery, context, front);
  // Nothing is superseded during a pause, so an operator can still cancel or reroute any of the burst.
  if (await store.pauses.isPaused(delivery))
    return advance(delivery, context, { ...front, becomeHead: async () => false });
  return front.yieldTo(newest).then(() => CHANGED);
}

/** The group can still list members that have been cancelled. */
async function newestWaiting(
  { ids }: Burst,
  group: string,
  { store }: ForwarderContext,
): Promise<Delivery | undefined> {
  for (let [end, count] = [ids.length, 1]; end > 1; [end, count] = [end - count, 100]) {
    const found = await store.deliveries.getMany(ids.slice(Math.max(1, end - count), end));
    const newest = found.findLast((one) => holdsUpGroup(one, group));
    if (newest) return newest;
  }
  return undefined;
}

/**
 * A batch that fills up is sent by its last event's message, so the message that was waiting for it is left over. Such
 * spare messages would pile up in a steady stream. So one of them writes into the wake time when it will be back, and
 * the others are deleted.
 */
async function waitForEnd(
  delivery: Delivery,
  endsAt: number,
  mayBeSpare: boolean,
  { store, now }: ForwarderContext,
): Promise<AdvanceResult> {
  // A wait that is longer than a message's parks the delivery.
  if (endsAt - WAKE_AHEAD > now() + MAX_IN_QUEUE_WAIT) return { kind: 'retry', delivery, at: endsAt - WAKE_AHEAD };
  const at = Math.min(endsAt, now() + MAX_IN_QUEUE_WAIT);
  const wakeAt = repairTime(at, store.settings);
  if (delivery.stage === 'queued') {
    // The margin keeps a message from taking its own wake time for another's when clocks differ.
    const isAwaited = delivery.wakeAt > repairTime(now() + SECOND, store.settings) && delivery.wakeAt <= wakeAt;
    if (mayBeSpare && isAwaited) return NO_MESSAGE;
    // With an earlier wake time, the scheduler would take the message for lost.
    if (!mayBeSpare && delivery.wakeAt > at) return { kind: 'retry', delivery, at };
  }
  if (!(await store.backlog.move(delivery, 'queued', wakeAt)) && mayBeSpare) return NO_MESSAGE;
  return { kind: 'retry', delivery: { ...delivery, stage: 'queued', wakeAt }, at };
}
