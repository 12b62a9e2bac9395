import { mapLimited } from '../../../lambda/async/parallel.js';
import { sleep } from '../../../lambda/async/runtime.js';
import { isBatched, owesMembers } from '../../../lambda/model/burst/batch.js';
import type { Delivery } from '../../../lambda/model/delivery/delivery.js';
import { type Phase, phaseOf } from '../../../lambda/model/delivery/phase.js';
import type { Input } from '../../../lambda/model/delivery/state-machine.js';
import { SECOND } from '../../../lambda/model/time.js';
import { commit } from '../../../lambda/store/deliveries/commit.js';
import type { Store } from '../../../lambda/store/store.js';
import { pendingMembersOf } from '../../store/batches.js';
import type { Candidate } from './selection.js';

/** An attempt that n8n refuses ends well within this time. */
const LEASE_WAIT = 5 * SECOND;

export type OnProgress = (done: number, total: number) => void;

export type ChangeResult = 'saved' | 'under-way' | 'changed' | 'cannot-run';

/** What became of the deliveries that an action selected. */
export interface Changes {
  readonly done: number;
  /** The ids of those that had an attempt or an execution under way, and were left. */
  readonly underWay: readonly string[];
  /** The number that someone else had delivered, replayed or cancelled since they were selected. */
  readonly changed: number;
  /** The ids of those that a replay left, because they would only die again. Their DLQ messages stay. */
  readonly cannotRun: readonly string[];
}

/** A pending member of a batch does what its leader does. A leader that is passing its outcome on counts as leased. */
async function activityOf({ orderingGroups, runtime }: Store, delivery: Delivery): Promise<Phase['kind']> {
  const acting = (delivery.state === 'pending' && (await orderingGroups.leaderOf(delivery))) || delivery;
  return owesMembers(acting) ? 'leased' : phaseOf(acting, runtime.now()).kind;
}

const isUnderWay = (kind: Phase['kind'], isForced?: boolean): boolean =>
  kind === 'leased' || (kind === 'running' && !isForced);

/**
 * For a delivery that has just been cancelled: whether a call that is under way, or has succeeded, may have its event.
 * Only the end of the call shows whether the forwarder saw the cancellation in time.
 */
async function wasSent(store: Store, before: Delivery, { isForced }: Candidate, deadline: number): Promise<boolean> {
  if (!isBatched(before) || before.members) return false;
  let kind = await activityOf(store, before);
  for (; kind === 'leased' && store.runtime.now() < deadline; kind = await activityOf(store, before))
    await sleep(50, store.runtime);
  return isUnderWay(kind, isForced) || (await store.deliveries.get(before.id))?.state === 'delivered';
}

/**
 * Only its leader records a pending batch's attempts, so they are copied to the members that leave it: to `current` if it
 * is a member, and to all of them if it is the leader. Returns `current` as it is then, or undefined after a conflict.
 */
async function leaveBatch(store: Store, current: Delivery): Promise<Delivery | undefined> {
  if (current.state !== 'pending') return current;
  const leave = async (member: Delivery, leader: Delivery): Promise<Delivery | undefined> =>
    (await commit(store, member, { kind: 'batch-left', leader }))?.delivery;
  if (!current.members) {
    const leader = await store.orderingGroups.leaderOf(current);
    return leader ? leave(current, leader) : current;
  }
  const waiting = await pendingMembersOf(store, current);
  return (await mapLimited(waiting, 10, (one) => leave(one, current))).includes(undefined) ? undefined : current;
}

/** Sends a queue message for the front of each ordering group. */
export async function wakeGroups(store: Store, groups: ReadonlySet<string>): Promise<void> {
  const fronts = await mapLimited([...groups], 10, (group) => store.orderingGroups.front(group, { isReadOnly: true }));
  await store.queues.enqueue(fronts.flatMap((front) => front?.delivery ?? []));
}

/**
 * Saves a change to a selected delivery at a moment when no attempt is under way. `read` is the delivery as the caller
 * last read it. `inputFor` gives the change, or the reason for making none.
 */
export async function changeWhenIdle(
  store: Store,
  selected: Candidate,
  read: Delivery | undefined,
  inputFor: (current: Delivery) => Input | ChangeResult,
  patience: number = LEASE_WAIT,
): Promise<ChangeResult> {
  const { runtime } = store;
  const deadline = runtime.now() + patience;
  for (let current = read; ; current = await store.deliveries.get(selected.id)) {
    // A pending delivery that has died meanwhile may still need the change.
    const isSame = current?.state === selected.state || (selected.state === 'pending' && current?.state === 'dead');
    if (!current || !isSame || current.generation !== selected.generation) return 'changed';
    const kind = await activityOf(store, current);
    if (kind === 'leased' && runtime.now() < deadline) await sleep(50, runtime);
    else if (isUnderWay(kind, selected.isForced)) return 'under-way';
    else {
      const input = inputFor(current);
      if (typeof input === 'string') return input;
      const alone = await leaveBatch(store, current);
      if (!alone || !(await commit(store, alone, input))) continue;
      // A forwarder may have sent the batch between the look and the save.
      const mayBeLate = input.kind === 'cancelled' && current.state === 'pending';
      return mayBeLate && (await wasSent(store, current, selected, deadline)) ? 'under-way' : 'saved';
    }
  }
}
