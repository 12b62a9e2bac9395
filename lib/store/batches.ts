// Reads batches for listings. Only a batch's leader records its progress, and lists its members.
import { mapLimited } from '../../lambda/async/parallel.js';
import { asSent, isBatched, isMemberOf } from '../../lambda/model/burst/batch.js';
import { type Delivery, orderingGroupOf } from '../../lambda/model/delivery/delivery.js';
import type { Store } from '../../lambda/store/store.js';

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

export const idsInBatchOf = ({ id, members = [] }: Delivery): string[] => [id, ...members.map((one) => one.id)];

/** Returns the ids in the delivery's batch, oldest first, if its leader still lists them. */
export async function batchMembersOf({ deliveries }: Store, delivery: Delivery): Promise<string[] | undefined> {
  const { id, batchId } = delivery;
  if (batchId === id) return idsInBatchOf(delivery);
  const leader = batchId ? await deliveries.get(batchId) : undefined;
  return leader && isMemberOf(leader, delivery) ? idsInBatchOf(leader) : undefined;
}
