// A batch is sent as the delivery of its oldest event, which is called its leader. The leader takes the lease, counts the
// attempts and lists the other members, which wait. When the leader has finished, each member gets the same outcome.
//
// Invariant: a batch's id is its leader's, and n8n never gets an event under an id that it may have run without that event.
// So a workflow that drops repeats by their id loses nothing.
import { type Attempt, canRunAgain, type Delivery } from '../delivery/delivery.js';
import { historyWith } from '../delivery/history.js';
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

const reachedWorkflow = ({ meaning }: Attempt): boolean => OUTCOMES[meaning] !== 'not-run';

/** An attempt that was counted and not recorded has been interrupted. */
export function mayHaveRun({ attempts, history }: Delivery): boolean {
  return attempts > (history.at(-1)?.number ?? 0) || history.some(reachedWorkflow);
}

/** An event that the workflow may have run is next sent in a batch of its own, which also shows which event it rejects. */
function aloneIf(isAlone: boolean, delivery: Delivery): Delivery {
  const { burst } = delivery;
  return isAlone && burst?.kind === 'batch' ? { ...delivery, burst: { ...burst, size: 1 } } : delivery;
}

/** Prepares a delivery for a replay or, with `changed`, for a reroute. Another path is another workflow. */
export function regrouped(before: Delivery, changed: Delivery): Delivery {
  const isAlone = changed.path === before.path && mayHaveRun(before);
  return { ...aloneIf(isAlone, changed), members: undefined, batchId: undefined };
}

/** Gives a member its batch's id, the batch's last attempt and, unless that succeeded, the last one that may have run. */
export function withAttemptsOf(member: Delivery, leader: Delivery): Delivery {
  const { history, replayedAt = 0 } = leader;
  const last = history.at(-1);
  const lastRun = history.findLast((one) => one.at >= replayedAt && reachedWorkflow(one));
  // Without the excerpt of a successful answer, the member stays within one write unit.
  const wanted =
    last && leader.state === 'delivered'
      ? [{ ...last, excerpt: undefined, truncated: undefined }]
      : history.filter((one) => one === last || one === lastRun);
  const added = wanted.filter(({ at }) => member.batchId !== leader.id || at > (member.history.at(-1)?.at ?? 0));
  // A member that has been replayed can have had more attempts than its leader.
  const shift = added[0] ? Math.max(0, member.attempts + 1 - added[0].number) : 0;
  let sent: Delivery = { ...member, batchId: leader.id, attempts: Math.max(member.attempts, leader.attempts + shift) };
  for (const one of added) sent = { ...sent, history: historyWith(sent, { ...one, number: one.number + shift }) };
  return sent;
}

/** For a member that an operator is about to part from the leader of its unfinished batch. */
export function leftBatch(member: Delivery, leader: Delivery): Delivery {
  return aloneIf(mayHaveRun(leader), withAttemptsOf(member, leader));
}

/**
 * A pending member of a batch is not written until the batch ends. This returns it with its leader's progress, for
 * showing it. The result must not be saved.
 */
export function asSent(member: Delivery, leader: Delivery | undefined): Delivery {
  if (!leader || leader.state === 'cancelled' || member.state !== 'pending' || !isMemberOf(leader, member))
    return member;
  const { id: batchId, history, failures, doubts, dueAt, lease, awaiting } = leader;
  const attempts = Math.max(member.attempts, leader.attempts);
  return { ...member, batchId, attempts, history, failures, doubts, dueAt, lease, awaiting };
}
