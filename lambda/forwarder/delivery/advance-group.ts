// Advances an ordering group, whose rules are in store/deliveries/ordering-groups.ts.
//
// Invariant: a group needs only one queue message, which stands for whichever member is at the front. The forwarder that
// finishes one member goes on to the next. The other members give up their own messages, and their stage becomes
// `behind`, so that the scheduler knows that they cannot run.
import { type Delivery, repairTime } from '../../model/delivery/delivery.js';
import { phaseOf } from '../../model/delivery/phase.js';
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
    if (isPending && named.stage !== 'behind')
      await store.backlog.move(named, 'behind', repairTime(now(), store.settings));
    // A front that is not `behind` has a message already, or is left to the scheduler.
    if (isNewMessage && front.delivery.stage !== 'behind') return ownResult;
  }
  while (front) {
    const { delivery } = front;
    // Another forwarder is attempting the head, and will go on to the rest of the group.
    if (delivery.id !== named.id && phaseOf(delivery, now()).kind === 'leased') break;
    const result = await advance(delivery, context, front);
    if (result.kind === 'parked') break;
    // A head that is delivered or dead no longer holds up the group, even if its final task has to wait.
    if (result.kind === 'retry' && result.delivery.state === 'pending') return result;
    front = await store.orderingGroups.front(group, options);
  }
  return ownResult;
}
