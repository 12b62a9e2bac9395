// Advances an ordering group, whose rules are in store/deliveries/ordering-groups.ts.
//
// Invariant: a group needs only one queue message, which stands for whichever member is at the front. The forwarder that
// finishes one member goes on to the next. The other members give up their own messages, and their stage becomes
// `behind`, so that the scheduler knows that they cannot run.
import { isBatched, owesMembers } from '../../model/burst/batch.js';
import { MAX_IN_QUEUE_WAIT } from '../../model/delivery/back-off.js';
import { type Delivery, repairTime } from '../../model/delivery/delivery.js';
import { phaseOf } from '../../model/delivery/phase.js';
import { waitingSince } from '../../model/delivery/waiting.js';
import { type Front, holdsUpGroup } from '../../store/deliveries/ordering-groups.js';
import { advanceBurst, isParkedUntilEnd } from '../burst/advance-burst.js';
import type { ForwarderContext } from '../context.js';
import { type AdvanceResult, advance } from './advance.js';

/**
 * `named` is the delivery that the message names. If the result is to retry, its `delivery` is the one to come back to,
 * which is often another member.
 */
export async function advanceGroup(
  named: Delivery,
  group: string,
  isNewMessage: boolean,
  context: ForwarderContext,
): Promise<AdvanceResult> {
  const { store, now } = context;
  const isPending = named.state === 'pending';
  // A final task does not wait for the group.
  const ownResult: AdvanceResult = isPending ? { kind: 'finished' } : await advance(named, context);
  const options = { unlistedId: isPending ? named.id : undefined };
  let front = await store.orderingGroups.front(group, options);

  if (front && front.delivery.id !== named.id) {
    if (isPending && named.stage !== 'behind' && mayWaitLong(named, front, context))
      await store.backlog.move(named, 'behind', repairTime(now(), store.settings));
    if (isNewMessage && !(await needsMessage(front, named, group, context))) return ownResult;
  }
  context.groupsInWork.add(group);
  const firstFound = front;
  while (front) {
    const { delivery } = front;
    // Another forwarder is attempting the head, and will go on to the rest of the group.
    if (delivery.id !== named.id && phaseOf(delivery, now()).kind === 'leased') break;
    const mayBeSpare = isBatched(delivery) && front === firstFound && delivery.id !== named.id && !isNewMessage;
    const result = await (delivery.burst
      ? advanceBurst(front, group, mayBeSpare, context)
      : advance(delivery, context, front));
    if (result.kind === 'parked') break;
    // A head that is delivered or dead no longer holds up the group, even if its DLQ message has to wait.
    if (result.kind === 'retry' && holdsUpGroup(result.delivery, group)) return result;
    front = await store.orderingGroups.front(group, options);
  }
  return ownResult;
}

/**
 * Most members of a burst finish before the scheduler would take their messages for lost, and are spared the write. One
 * that is older than the front is not spared, because it comes to the front if that member is replayed.
 */
function mayWaitLong(named: Delivery, front: Front, { store, now }: ForwarderContext): boolean {
  const { id, stage } = front.delivery;
  return (
    !named.burst || stage === 'parked' || named.id < id || now() >= repairTime(waitingSince(named), store.settings)
  );
}

/** Whether a new message for another member must stand for the front. */
async function needsMessage(front: Front, named: Delivery, group: string, context: ForwarderContext): Promise<boolean> {
  // A front that is not `behind` has a message already, or is left to the scheduler.
  if (!named.burst) return front.delivery.stage === 'behind';
  // In a burst, the stage does not show that. But the front changes only if its predecessor has just left the group.
  const hasJustLeft = named.state === 'cancelled' || owesMembers(named);
  // The front's own message comes back when the burst's time is up, which is too late for a batch that is full.
  const burst = named.burst.kind === 'batch' && named.state === 'pending' ? await front.burst() : undefined;
  const isJustFull = burst?.isFull && (burst.ids.includes(named.id) || isParkedUntilEnd(front.delivery, context.now()));
  // In a steady stream the group's one message is given up when it has been received too often.
  const { stage, wakeAt, dueAt } = front.delivery;
  const isGivenUp = stage === 'parked' && wakeAt > dueAt && wakeAt <= context.now() + MAX_IN_QUEUE_WAIT;
  const isNeeded = stage === 'behind' || hasJustLeft || isJustFull || isGivenUp;
  if (!isNeeded || context.groupsInWork.has(group)) return false;
  context.groupsInWork.add(group);
  return true;
}
