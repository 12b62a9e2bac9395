// Finds out what a pending delivery under `debounce` or `batch` is waiting for. The delivery itself does not say, because
// it is not written while it waits. Nothing here writes, so the scheduler and every operator can use it.
//
// Invariant: such a delivery is late only from the time at which its burst ends.
import { collect } from '../../async/collect.js';
import { groupBy } from '../../async/group-by.js';
import { mapLimited } from '../../async/parallel.js';
import { isMemberOf } from '../../model/burst/batch.js';
import { nextBurst } from '../../model/burst/burst.js';
import { type Delivery, orderingGroupOf } from '../../model/delivery/delivery.js';
import { waitingSince } from '../../model/delivery/waiting.js';
import type { Store } from '../store.js';

/** One open burst can hold many of a target's oldest deliveries, so a sample needs this many to reach other groups. */
export const BURST_SAMPLE_SIZE = 100;
const MAX_GROUPS = 20;
const PARALLEL = 5;
const PAGE_SIZE = 200;

export interface BurstWait {
  /** The member whose turn it is. It can be the delivery itself. */
  readonly front: Delivery;
  /** The front, if the delivery has been sent in the front's batch. */
  readonly leader?: Delivery;
  /** The newer delivery that is about to replace this one. */
  readonly supersededBy?: string;
  /** When its burst ended, or will end if no more events come. Behind another burst, the true time can be earlier. */
  readonly endsAt: number;
  /** Whether it waits only for its burst to end. */
  readonly isOpen: boolean;
}

/** Returns undefined unless the delivery is pending in a burst. */
export async function burstWaitOf(store: Store, delivery: Delivery): Promise<BurstWait | undefined> {
  const { orderingGroups, runtime } = store;
  const { id, state, burst: rule } = delivery;
  const group = orderingGroupOf(delivery);
  if (!rule || !group || state !== 'pending') return undefined;
  const front = await orderingGroups.front(group, { unlistedId: id, isReadOnly: true });
  if (!front) return undefined;
  const leader = isMemberOf(front.delivery, delivery) ? front.delivery : undefined;
  const supersededBy = id < (front.supersededBy ?? '') ? front.supersededBy : undefined;
  const next = await front.burst();
  const isDecided = !next && (front.delivery.id === id || leader !== undefined || supersededBy !== undefined);
  const { members = [], history } = leader ?? delivery;
  const decided = isDecided ? [(leader ?? delivery).id, ...members.map((one) => one.id)] : undefined;
  const ids = decided ?? (next?.ids.includes(id) ? next.ids : orderingGroups.membersFrom(group, id, PAGE_SIZE));
  // A batch that is overdue takes in later bursts, but it has been due since its first one ended.
  const { endsAt } = await nextBurst({ ...rule, kind: 'debounce' }, ids, runtime.now());
  // `maxSeconds` can have ended the burst sooner than its remaining members show.
  const sentAt = isDecided ? (history[0]?.firstAt ?? history[0]?.at ?? runtime.now()) : endsAt;
  const end = Math.min(endsAt, sentAt);
  return { front: front.delivery, leader, supersededBy, endsAt: end, isOpen: !isDecided && end > runtime.now() };
}

/** Keeps the oldest delivery of each of the first few bursts' groups, and every delivery that is in no burst. */
function onePerGroup(sample: readonly Delivery[]): Delivery[] {
  const oldestFirst = sample.toSorted((a, b) => (a.id < b.id ? -1 : 1));
  const inBursts = oldestFirst.filter((one) => one.burst && orderingGroupOf(one));
  const groups = groupBy(inBursts, (one) => orderingGroupOf(one) ?? '').slice(0, MAX_GROUPS);
  return [...oldestFirst.filter((one) => !inBursts.includes(one)), ...groups.flatMap((own) => own.slice(0, 1))];
}

/** Replaces the members of each burst with their group's front, whose `dueAt` is no earlier than the end of its burst. */
export async function frontsOf(store: Store, sample: readonly Delivery[]): Promise<Delivery[]> {
  return mapLimited(onePerGroup(sample), PARALLEL, async (delivery) => {
    const own = await burstWaitOf(store, delivery);
    if (!own) return delivery;
    const { front } = own;
    const wait = front.id === delivery.id ? own : await burstWaitOf(store, front);
    return { ...front, dueAt: Math.max(front.dueAt, wait?.endsAt ?? 0) };
  });
}

async function lateSince(store: Store, delivery: Delivery): Promise<number> {
  const wait = await burstWaitOf(store, delivery);
  if (!wait?.leader?.awaiting) return Math.max(waitingSince(delivery), wait?.endsAt ?? 0);
  // The batch has reached n8n, and may take as long as it needs. Only what comes after it is waiting.
  const last = wait.leader.members?.at(-1)?.id ?? delivery.id;
  const [, nextId] = await collect(store.orderingGroups.membersFrom(orderingGroupOf(delivery) ?? '', last, 1), 2);
  const next = nextId ? await store.deliveries.get(nextId) : undefined;
  const nextWait = next && (await burstWaitOf(store, next));
  return next && nextWait ? Math.max(waitingSince(next), nextWait.endsAt) : Number.POSITIVE_INFINITY;
}

/**
 * `ids` are the oldest of a target's pending deliveries, oldest first. If they are in bursts, this returns since when the
 * first of them has been late, which is now if none is.
 */
export async function burstsLateSince(store: Store, ids: readonly string[]): Promise<number | undefined> {
  const oldest = ids[0] ? await store.deliveries.get(ids[0]) : undefined;
  if (!oldest?.burst) return undefined;
  const sample = await store.deliveries.getMany(ids.slice(0, BURST_SAMPLE_SIZE));
  const pending = onePerGroup(sample.filter(({ state }) => state === 'pending'));
  return Math.min(store.runtime.now(), ...(await mapLimited(pending, PARALLEL, (one) => lateSince(store, one))));
}
