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

export const mayHaveRun = ({ meaning }: Attempt): boolean => OUTCOMES[meaning] !== 'not-run';

/** Records an attempt that was counted and never ended, which later attempts would otherwise hide. */
function withInterruption(delivery: Delivery): Delivery {
  const { attempts: number, history, lease, settledAt, createdAt } = delivery;
  if (number <= (history.at(-1)?.number ?? 0)) return delivery;
  const at = lease?.from ?? settledAt ?? createdAt;
  return { ...delivery, history: historyWith(delivery, { number, at, meaning: 'interrupted' }) };
}

/** An event that a workflow may have run is next sent in a batch of its own, which also shows which event it rejects. */
function aloneIfRun(delivery: Delivery): Delivery {
  const { burst, history } = delivery;
  return burst && history.some(mayHaveRun) ? { ...delivery, burst: { ...burst, size: 1 } } : delivery;
}

/** Prepares a delivery for a replay or a reroute. */
export function regrouped(delivery: Delivery): Delivery {
  const prepared = isBatched(delivery) ? aloneIfRun(withInterruption(delivery)) : delivery;
  return { ...prepared, members: undefined, batchId: undefined };
}

/** Gives a member its batch's id, the batch's last attempt and, unless that succeeded, the last one that may have run. */
export function withAttemptsOf(member: Delivery, leader: Delivery): Delivery {
  const { history, replayedAt = 0 } = leader;
  const last = history.at(-1);
  const lastRun = history.findLast((one) => one.at >= replayedAt && mayHaveRun(one));
  // Without the excerpt of a successful answer, the member stays within one write unit.
  const wanted =
    last && leader.state === 'delivered'
      ? [{ ...last, excerpt: undefined, truncated: undefined }]
      : history.filter((one) => one === last || one === lastRun);
  // `leftBatch` may have copied an attempt while its execution was running. That copy is updated, and is not added again.
  const copied = member.batchId === leader.id ? member.history.at(-1) : undefined;
  const update = wanted.find(({ at }) => at === copied?.at);
  const own = member.history.map((one) => (one === copied && update ? { ...update, number: one.number } : one));
  const added = wanted.filter(({ at }) => at > (copied?.at ?? 0));
  // A member that has been replayed can have had more attempts than its leader.
  const shift = added[0] ? Math.max(0, member.attempts + 1 - added[0].number) : 0;
  let sent: Delivery = {
    ...member,
    history: own,
    batchId: leader.id,
    attempts: Math.max(member.attempts, leader.attempts + shift),
  };
  for (const one of added) sent = { ...sent, history: historyWith(sent, { ...one, number: one.number + shift }) };
  return sent;
}

/** For a member that is about to leave its unfinished batch, because an operator changes it or its leader. */
export function leftBatch(member: Delivery, leader: Delivery): Delivery {
  return aloneIfRun(withAttemptsOf(member, withInterruption(leader)));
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
