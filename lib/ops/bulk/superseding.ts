// Predicts which deliveries `debounce` will supersede once they are pending again, so that no command promises to send them.
import { groupBy } from '../../../lambda/async/group-by.js';
import { mapLimited } from '../../../lambda/async/parallel.js';
import { type BurstRule, nextBurst } from '../../../lambda/model/burst/burst.js';
import type { Store } from '../../../lambda/store/store.js';
import type { Candidate } from './selection.js';

export type Debounced = Pick<Candidate, 'id' | 'group' | 'burst'>;

interface Group {
  readonly group: string;
  readonly rule: BurstRule;
  /** The given deliveries that are in the group, oldest first. */
  readonly ids: readonly string[];
  /** The last delivery that the group chose to send. */
  readonly headId: string;
}

function mapGroups<Result>(
  store: Store,
  deliveries: readonly Debounced[],
  each: (group: Group) => Promise<Result>,
): Promise<Result[]> {
  const debounced = deliveries.flatMap(({ id, group, burst }) =>
    group && burst?.kind === 'debounce' ? { id, group, burst } : [],
  );
  return mapLimited(
    groupBy(debounced, ({ group }) => group),
    10,
    async (own) => {
      const [{ group, burst }] = own;
      const headId = (await store.orderingGroups.headIdOf(group)) ?? '';
      return each({ group, rule: burst, ids: own.map(({ id }) => id).sort(), headId });
    },
  );
}

/** Returns the ids of those whose group has gone on to a newer event, or has one waiting, so that they may not be sent. */
export async function overtakenAmong(store: Store, deliveries: readonly Debounced[]): Promise<Set<string>> {
  const overtaken = await mapGroups(store, deliveries, async ({ ids, group, headId }) => {
    const waitingId = (await store.orderingGroups.front(group, { isReadOnly: true }))?.delivery.id ?? '';
    return ids.filter((id) => id < headId || id < waitingId);
  });
  return new Set(overtaken.flat());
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
  const counts = await mapGroups(store, deliveries, async ({ ids, headId, rule }) => {
    const eligible = ids.filter((id) => id >= headId);
    return ids.length - (await countBursts(rule, eligible, store.runtime.now()));
  });
  return counts.reduce((sum, count) => sum + count, 0);
}
