// Cancels deliveries, so that they are not attempted again unless someone replays them.
//
// Invariant: within an ordering group, the newest delivery is cancelled first. Cancelling the head lets the next member
// run, so in any other order a delivery could slip out just before its turn to be cancelled. If the command stops halfway,
// the deliveries that remain are the older ones, still in order.
import { inBatches, mapLimited } from '../../lambda/async/parallel.js';
import { orderingGroupOf } from '../../lambda/model/delivery/delivery.js';
import { UserError } from '../user-error.js';
import { withChangeLog } from './changes.js';
import { clearDeadLetters } from './dead-letters.js';
import type { Installation } from './installation.js';
import { type ChangeResult, changeWhenIdle } from './interventions.js';
import { oldestFirst, type ReplaySelection, selectForReplay, sharedRouteOf } from './replay.js';
import { byOrderingGroup, type ReplayCandidate } from './reset-in-order.js';

export interface CancelOutcome {
  readonly cancelled: number;
  /** The ids of those that had an attempt or an execution under way, and were left. */
  readonly underWay: readonly string[];
  /** The number that had been delivered or replayed since they were selected. */
  readonly changed: number;
}

/** A filter that names no state selects the pending deliveries. Dead ones can be cancelled too, to give up on them. */
export async function selectForCancel(
  installation: Installation,
  selection: ReplaySelection,
): Promise<ReplayCandidate[]> {
  const state = selection.state ?? (selection.ids?.length ? undefined : 'pending');
  const candidates = await selectForReplay(installation, { ...selection, state });
  const delivered = candidates.find((one) => one.state === 'delivered');
  if (delivered)
    throw new UserError(`${delivered.id} has been delivered, so it is too late to cancel it. Nothing was cancelled.`);
  return candidates.filter((one) => one.state !== 'cancelled');
}

export async function cancel(
  installation: Installation,
  candidates: readonly ReplayCandidate[],
  onProgress?: (done: number) => void,
): Promise<CancelOutcome> {
  const { store } = installation;
  const results = new Map<string, ChangeResult>();
  const idsWith = (result: ChangeResult): string[] => [...results].flatMap(([id, one]) => (one === result ? id : []));
  const change = { route: sharedRouteOf(candidates), action: `cancelled ${candidates.length}` };
  await withChangeLog(installation, change, async (by) => {
    for (const batch of inBatches(oldestFirst(candidates).toReversed(), 50)) {
      const found = await store.deliveries.getMany(batch.map(({ id }) => id));
      await mapLimited(byOrderingGroup(batch, found), 10, async (members) => {
        for (const member of members)
          results.set(member.id, await changeWhenIdle(store, member, () => ({ kind: 'cancelled', by })));
      });
      // A message for a cancelled member makes a forwarder go on with the rest of its group.
      await store.queues.enqueue(found.filter(orderingGroupOf));
      onProgress?.(results.size);
    }
    change.action = `cancelled ${idsWith('saved').length}`;
    return idsWith('saved').length > 0;
  });
  // With no candidates, an earlier run may have stopped before it had cleared the DLQ.
  if (candidates.length === 0 || candidates.some(({ state }) => state === 'dead')) await clearDeadLetters(installation);
  return { cancelled: idsWith('saved').length, underWay: idsWith('under-way'), changed: idsWith('changed').length };
}
