// Predicts which deliveries `debounce` will supersede once they are pending again, so that no command promises to send them.
import { groupBy } from '../../../lambda/async/group-by.js';
import { mapLimited } from '../../../lambda/async/parallel.js';
import { type BurstRule, nextBurst } from '../../../lambda/model/burst/burst.js';
import type { Store } from '../../../lambda/store/store.js';
import type { Candidate } from './selection.js';

export type Debounced = Pick<Candidate, 'id' | 'group' | 'burst'>;

/** Calls `each` for every group under `debounce`, with the id of the last delivery that the group chose to send. */
function mapGroups<Result>(
  store: Store,
  deliveries: readonly Debounced[],
  each: (ids: string[], headId: string, rule: BurstRule) => Result | Promise<Result>,
): Promise<Result[]> {
  const debounced = deliveries.flatMap(({ id, group, burst }) =>
    group && burst?.kind === 'debounce' ? { id, group, burst } : [],
  );
  return mapLimited(
    groupBy(debounced, ({ group }) => group),
    10,
    async (own) => {
      const [{ group, burst }] = own;
      return each(own.map(({ id }) => id).sort(), (await store.orderingGroups.headIdOf(group)) ?? '', burst);
    },
  );
}

/** Returns the ids of those whose group has gone on to a newer event, so that they would not be sent. */
export async function overtakenAmong(store: Store, deliveries: readonly Debounced[]): Promise<Set<string>> {
  return new Set((await mapGroups(store, deliveries, (ids, headId) => ids.filter((id) => id < headId))).flat());
}

/** `ids` are oldest first. */
async function countBursts(rule: BurstRule, ids: readonly string[], now: number): Promise<number> {
  const rest = ids.toReversed();
  function* oldestFirst(): Generator<string, void> {
    for (let index = rest.length - 1; index >= 0; index -= 1) yield rest[index] ?? '';
  }
  let count = 0;
  for (; rest.length > 0; count += 1) rest.length -= (await nextBurst(rule, oldestFirst(), now)).ids.length;
  return count;
}

/** Counts those that have been overtaken, or are older than another of them in their burst. */
export async function countSuperseded(store: Store, deliveries: readonly Debounced[]): Promise<number> {
  const counts = await mapGroups(store, deliveries, async (ids, headId, rule) => {
    const eligible = ids.filter((id) => id >= headId);
    return ids.length - (await countBursts(rule, eligible, store.runtime.now()));
  });
  return counts.reduce((sum, count) => sum + count, 0);
}
