// Replays, cancels or dismisses deliveries without breaking the order of their ordering groups.
//
// Invariant: a forwarder may be working on a group at the same time, and always takes its oldest pending member next. A
// replay therefore starts with the oldest delivery. A cancellation starts with the newest, because cancelling the head
// lets the next member run. If either stops halfway, a second run takes the rest and keeps the order too.
import { inBatches, mapLimited } from '../../../lambda/async/parallel.js';
import { isBatched } from '../../../lambda/model/burst/batch.js';
import { canRunAgain, type Delivery, orderingGroupOf } from '../../../lambda/model/delivery/delivery.js';
import type { Store } from '../../../lambda/store/store.js';
import { withChangeLog } from '../changes.js';
import type { Installation } from '../connect/installation.js';
import { type ChangeResult, type Changes, changeWhenIdle, type OnProgress, wakeGroups } from './interventions.js';
import { type Candidate, oldestFirst, sharedRouteOf } from './selection.js';

const INPUTS = { replay: 'replayed', cancel: 'cancelled', dismiss: 'dismissed' } as const;

interface ChangeOptions {
  /** What the change log records, instead of the number of deliveries and their route. */
  readonly logAs?: string;
  readonly onProgress?: OnProgress;
}

const isInBatchGroup = (one: Delivery): boolean => isBatched(one) && orderingGroupOf(one) !== undefined;

/** Each group keeps the candidates' order. A delivery that is not ordered makes a group of its own. */
function byOrderingGroup(candidates: readonly Candidate[], read: ReadonlyMap<string, Delivery>): Candidate[][] {
  const groups = new Map<string, Candidate[]>();
  for (const candidate of candidates) {
    const group = orderingGroupOf(read.get(candidate.id) ?? {}) ?? candidate.id;
    groups.set(group, [...(groups.get(group) ?? []), candidate]);
  }
  return [...groups.values()];
}

/** A replay does not wait for an attempt, and leaves a delivery that an attempt has just ended. */
function replayOne(store: Store, selected: Candidate, read: Delivery | undefined): Promise<ChangeResult> {
  const inputFor = (current: Delivery): { kind: 'replayed' } | ChangeResult => {
    if (current.state !== selected.state) return 'changed';
    return canRunAgain(current) ? { kind: 'replayed' } : 'cannot-run';
  };
  return changeWhenIdle(store, selected, read, inputFor, 0);
}

export async function changeInOrder(
  installation: Installation,
  verb: keyof typeof INPUTS,
  candidates: readonly Candidate[],
  { logAs, onProgress }: ChangeOptions,
): Promise<Changes> {
  const { store } = installation;
  const kind = INPUTS[verb];
  const results = new Map<string, ChangeResult>();
  const idsWith = (result: ChangeResult): string[] => [...results].flatMap(([id, one]) => (one === result ? id : []));
  const inOrder = verb === 'cancel' ? oldestFirst(candidates).reverse() : oldestFirst(candidates);
  // The replay of a batch's leader, which comes first, is also that of its members.
  const replayOrFollowLeader = async (one: Candidate, read: Delivery | undefined): Promise<ChangeResult> =>
    results.get(one.leaderId ?? '') ?? replayOne(store, one, read);
  const batchGroups = new Set<string>();
  const change = { route: logAs ? undefined : sharedRouteOf(candidates), action: '' };
  await withChangeLog(installation, change, async (by) => {
    for (const batch of inBatches(inOrder, 50)) {
      const deliveries = await store.deliveries.getMany(batch.map(({ id }) => id));
      const read = new Map(deliveries.map((one) => [one.id, one]));
      const changeOne = (one: Candidate): Promise<ChangeResult> =>
        kind === 'replayed'
          ? replayOrFollowLeader(one, read.get(one.id))
          : changeWhenIdle(store, one, read.get(one.id), () => ({ kind, by }));
      await mapLimited(byOrderingGroup(batch, read), 10, async (members) => {
        for (const member of members) results.set(member.id, await changeOne(member));
      });
      const replayed = deliveries.filter(({ id }) => verb === 'replay' && results.get(id) === 'saved');
      // A forwarder would keep pace with the replay and send small batches, so their groups are woken at the end.
      for (const one of replayed.filter(isInBatchGroup)) batchGroups.add(orderingGroupOf(one) ?? '');
      await store.queues.enqueue(replayed.filter((one) => !isInBatchGroup(one)));
      // A message for a cancelled member makes a forwarder go on with the rest of its group.
      if (verb === 'cancel') await store.queues.enqueue(deliveries.filter(orderingGroupOf));
      onProgress?.(results.size, candidates.length);
    }
    await wakeGroups(store, batchGroups);
    // If a running batch ends before its leader has been cancelled, its cancelled members end as delivered too.
    for (const { id, leaderId = '' } of candidates) {
      const ofLeader = results.get(leaderId);
      if (ofLeader && ofLeader !== 'saved') results.set(id, ofLeader);
    }
    change.action = logAs ?? `${kind} ${idsWith('saved').length}`;
    return idsWith('saved').length > 0;
  });
  return {
    done: idsWith('saved').length,
    underWay: idsWith('under-way'),
    changed: idsWith('changed').length,
    cannotRun: idsWith('cannot-run'),
  };
}
