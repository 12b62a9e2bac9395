import type { Delivery } from '../delivery/delivery.js';

/** Whether the delivery was in the leader's latest attempt, and has not been replayed since. */
export function isMemberOf(leader: Delivery, member: Delivery): boolean {
  return leader.members?.some(({ id, generation }) => id === member.id && generation === member.generation) ?? false;
}

/**
 * A pending member of a batch is not written until the batch ends. This returns it with its leader's progress, for
 * showing it. The result must not be saved.
 */
export function asSent(member: Delivery, leader: Delivery | undefined): Delivery {
  if (!leader || member.state !== 'pending' || !isMemberOf(leader, member)) return member;
  const { id: batchId, history, failures, doubts, dueAt, lease, awaiting } = leader;
  const attempts = Math.max(member.attempts, leader.attempts);
  return { ...member, batchId, attempts, history, failures, doubts, dueAt, lease, awaiting };
}
