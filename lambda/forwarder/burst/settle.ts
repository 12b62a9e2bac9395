// Finishes the deliveries for which another delivery's call stands. Each change is saved on its own, and is safe to repeat.
import { mapLimited } from '../../async/parallel.js';
import { awaitsOutcome } from '../../model/burst/batch.js';
import { type Delivery, LEASE_MARGIN, orderingGroupOf } from '../../model/delivery/delivery.js';
import type { Input } from '../../model/delivery/state-machine.js';
import { SECOND } from '../../model/time.js';
import { holdsUpGroup } from '../../store/deliveries/ordering-groups.js';
import type { ForwarderContext } from '../context.js';
import { sendDeadLetter } from '../delivery/dead-letter.js';
import { type StepResult, saveStep } from '../step.js';

const SUPERSEDED_AT_ONCE = 100;
const PARALLEL_WRITES = 25;

/** Saves the input for each delivery to which it `applies`. Returns false if someone else changed one of them first. */
async function settle(
  ids: readonly string[],
  applies: (delivery: Delivery) => boolean,
  input: Input,
  context: ForwarderContext,
): Promise<boolean> {
  const { deliveries, orderingGroups } = context.store;
  const found = (await deliveries.getMany(ids)).filter(applies);
  const results = await mapLimited(found, PARALLEL_WRITES, async (delivery) => {
    const result = await saveStep(delivery, input, context);
    if (result.kind !== 'saved') return false;
    if (result.delivery.state === 'dead') await sendDeadLetter(result.delivery, context);
    await orderingGroups.leave(orderingGroupOf(delivery) ?? '', delivery.id, result.delivery);
    return true;
  });
  return !results.includes(false);
}

/**
 * The final task of a batch's leader. Its group waits for this, or else the members would form another batch. The lease
 * only keeps a second forwarder from trying the same writes, which DynamoDB would refuse and still bill.
 */
export async function shareOutcome(finished: Delivery, context: ForwarderContext): Promise<StepResult> {
  const leased = await saveStep(finished, { kind: 'leased', until: context.now() + LEASE_MARGIN }, context);
  if (leased.kind !== 'saved') return leased;
  const leader = leased.delivery;
  const ids = (leader.members ?? []).map(({ id }) => id);
  const isShared = await settle(ids, (one) => awaitsOutcome(one, leader), { kind: 'batch-ended', leader }, context);
  if (!isShared) return saveStep(leader, { kind: 'task-failed', wait: SECOND }, context);
  const result = await saveStep(leader, { kind: 'task-done', task: 'members' }, context);
  // While the group lists it, it would take up a place in the batch of an older event that was stored late.
  if (result.kind === 'saved')
    await context.store.orderingGroups.leave(orderingGroupOf(leader) ?? '', leader.id, leader);
  return result;
}

/** Ends `oldest`, and some more of its group's members that are older than the delivery `by`. */
export async function supersede(oldest: Delivery, group: string, by: string, context: ForwarderContext): Promise<void> {
  const ids: string[] = [];
  for await (const id of context.store.orderingGroups.membersFrom(group, oldest.id, SUPERSEDED_AT_ONCE))
    if (id >= by || ids.push(id) === SUPERSEDED_AT_ONCE) break;
  await settle(ids, (one) => holdsUpGroup(one, group), { kind: 'superseded', by }, context);
}
