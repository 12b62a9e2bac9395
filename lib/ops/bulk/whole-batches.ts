// A pending batch is one call, so some actions cannot take only a part of it.
import { groupBy } from '../../../lambda/async/group-by.js';
import { mapLimited } from '../../../lambda/async/parallel.js';
import { isBatched } from '../../../lambda/model/burst/batch.js';
import type { Store } from '../../../lambda/store/store.js';
import { pendingMembersOf } from '../../store/batches.js';
import { UserError } from '../../user-error.js';
import { type BulkVerb, type Candidate, candidateOf, oldestFirst } from './selection.js';

function partOfRunningBatch(verb: BulkVerb, batchId: string): UserError {
  const command = verb === 'cancel' ? ['deliveries', 'cancel'] : ['replay', '--reroute'];
  return new UserError(
    `n8n is running the batch ${batchId}, and already has all of its events. Nothing was changed. You can only ${verb} the whole batch.`,
    { command: [...command, '--batch', batchId, '--force'] },
  );
}

/**
 * For a replay, adds the rest of each pending batch that has a selected delivery. For a forced cancellation or reroute,
 * refuses a selection that has only a part of a running batch, because n8n already has all of that batch's events.
 */
export async function withWholeBatches(
  store: Store,
  verb: BulkVerb,
  taken: readonly Candidate[],
  isForced?: boolean,
): Promise<readonly Candidate[]> {
  if (verb !== 'replay' && !isForced) return taken;
  const waiting = taken.filter((one) => one.state === 'pending' && one.group && isBatched(one));
  const batches = await mapLimited(
    groupBy(waiting, ({ group = '' }) => group),
    10,
    async (own): Promise<Candidate[]> => {
      const leader = (await store.orderingGroups.front(own[0].group ?? '', { isReadOnly: true }))?.delivery;
      if (leader?.state !== 'pending' || !leader.members || (verb !== 'replay' && !leader.awaiting)) return [];
      const members = (await pendingMembersOf(store, leader)).map((one) => ({
        ...candidateOf(one),
        leaderId: leader.id,
      }));
      const batch = [candidateOf(leader), ...members];
      const selected = new Set(own.map(({ id }) => id));
      const count = batch.filter(({ id }) => selected.has(id)).length;
      if (verb !== 'replay' && count > 0 && count < batch.length) throw partOfRunningBatch(verb, leader.id);
      return count > 0 ? batch : [];
    },
  );
  return oldestFirst([...new Map([...taken, ...batches.flat()].map((one) => [one.id, one])).values()]);
}
