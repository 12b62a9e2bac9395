// Reads batches for listings. Only a batch's leader records its progress, and lists its members.
import { mapLimited } from '../../lambda/async/parallel.js';
import { asSent, isBatched, isMemberOf } from '../../lambda/model/burst/batch.js';
import { type Delivery, orderingGroupOf } from '../../lambda/model/delivery/delivery.js';
import type { Partition } from '../../lambda/store/deliveries/backlog-partitions.js';
import { readListed } from '../../lambda/store/deliveries/failures.js';
import type { Store } from '../../lambda/store/store.js';

const MAX_RUNNING_BATCHES = 1000;

/** Gives each pending member of a batch the progress of its leader. It reads each ordering group once. */
export async function withBatchProgress(store: Store, deliveries: readonly Delivery[]): Promise<Delivery[]> {
  const waiting = deliveries.filter((one) => one.state === 'pending' && isBatched(one) && !one.members);
  const groups = new Set(waiting.flatMap((one) => orderingGroupOf(one) ?? []));
  const fronts = new Map(
    await mapLimited([...groups], 10, async (group) => {
      const front = await store.orderingGroups.front(group, { isReadOnly: true });
      return [group, front?.delivery] as const;
    }),
  );
  return deliveries.map((one) => asSent(one, fronts.get(orderingGroupOf(one) ?? '')));
}

/**
 * Maps the id of each member of a running batch to its leader. No index says that a member is running. A partition is
 * read only if its newest delivery is a batch.
 */
export async function runningLeaders(store: Store, partitions: readonly Partition[]): Promise<Map<string, Delivery>> {
  const read = async (key: string, limit: number): Promise<Delivery[]> =>
    store.deliveries.getMany((await readListed(store, key, limit)).map(({ id }) => id));
  const running = partitions.filter(({ stage }) => stage === 'running');
  const leaders = await mapLimited(running, 10, async ({ key }) =>
    (await read(key, 1)).some(isBatched) ? read(key, MAX_RUNNING_BATCHES) : [],
  );
  return new Map(leaders.flat().flatMap((leader) => (leader.members ?? []).map(({ id }) => [id, leader] as const)));
}

export const idsInBatchOf = ({ id, members = [] }: Delivery): string[] => [id, ...members.map((one) => one.id)];

/** Returns the members that are still waiting for the leader's outcome, oldest first. */
export async function pendingMembersOf({ deliveries }: Store, leader: Delivery): Promise<Delivery[]> {
  const members = await deliveries.getMany((leader.members ?? []).map(({ id }) => id));
  return members.filter((one) => one.state === 'pending' && isMemberOf(leader, one));
}

/** Returns the ids in the delivery's batch, oldest first, if its leader still lists them. */
export async function batchMembersOf({ deliveries }: Store, delivery: Delivery): Promise<string[] | undefined> {
  const { id, batchId } = delivery;
  if (batchId === id) return idsInBatchOf(delivery);
  const leader = batchId ? await deliveries.get(batchId) : undefined;
  return leader && isMemberOf(leader, delivery) ? idsInBatchOf(leader) : undefined;
}
