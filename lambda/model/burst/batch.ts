// A batch is sent as the delivery of its oldest event, which is called its leader. The leader takes the lease, counts the
// attempts and lists the other members, which wait. When the leader has finished, each member gets the same outcome.
//
// Invariant: a batch's id is its leader's, and n8n never gets an event under an id that it may have run without that event.
// So a workflow that drops repeats by their id loses nothing.
import { canRunAgain, type Delivery, orderingGroupOf } from '../delivery/delivery.js';
import { OUTCOMES } from '../n8n/response-meaning.js';

export const isBatched = ({ burst }: Pick<Delivery, 'burst'>): boolean => burst?.kind === 'batch';

/** Whether the delivery was in the leader's latest attempt, and has not been replayed since. */
export function isMemberOf(leader: Delivery, member: Delivery): boolean {
  return leader.members?.some(({ id, generation }) => id === member.id && generation === member.generation) ?? false;
}

/** Whether a leader that has just finished must pass its outcome on. If only its own event was unusable, it must not. */
export function hasOutcomeToShare(leader: Delivery): boolean {
  return (leader.members?.length ?? 0) > 0 && canRunAgain(leader);
}

export function owesMembers({ owed }: Delivery): boolean {
  return owed?.includes('members') ?? false;
}

/** Whether a waiting delivery of the leader's group can be added to a batch that has `count` events so far. */
export function canJoin({ members, burst }: Delivery, count: number): boolean {
  return members === undefined && count < (burst?.size ?? 0);
}

/**
 * Whether the leader's outcome is also this delivery's. A cancellation that came too late to keep the event from n8n
 * does not count.
 */
export function awaitsOutcome(member: Delivery, leader: Delivery): boolean {
  const isUnsettled = member.state === 'pending' || (member.state === 'cancelled' && leader.state === 'delivered');
  return isMemberOf(leader, member) && isUnsettled;
}

/**
 * Prepares a delivery for a replay or, with `changed`, for a reroute. A batch that is still pending stays as it is. An
 * event that the workflow may have run is sent in a batch of its own, which also shows which event a workflow rejects.
 */
export function regrouped(before: Delivery, changed: Delivery): Delivery {
  const isSameGroup = orderingGroupOf(changed) === orderingGroupOf(before);
  if (isSameGroup && before.state === 'pending' && before.members && isBatched(changed)) return changed;
  const mayHaveRun = isSameGroup && before.history.some(({ meaning }) => OUTCOMES[meaning] !== 'not-run');
  const { burst } = changed;
  return {
    ...changed,
    burst: burst?.kind === 'batch' && mayHaveRun ? { ...burst, size: 1 } : burst,
    members: undefined,
    batchId: undefined,
  };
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
