// Predicts which deliveries `debounce` will supersede once they are pending again, so that no command promises to send them.
import { groupBy } from '../../../lambda/async/group-by.js';
import { mapLimited } from '../../../lambda/async/parallel.js';
import { type BurstRule, nextBurst } from '../../../lambda/model/burst/burst.js';
import { orderingGroupOf } from '../../../lambda/model/delivery/delivery.js';
import type { DeliveryPlan } from '../../../lambda/model/delivery/event.js';
import type { Store } from '../../../lambda/store/store.js';

export interface Debounce {
  readonly group: string;
  readonly rule: BurstRule;
}

export interface Debounced {
  readonly id: string;
  readonly debounce?: Debounce;
}

export function debounceOf(plan: DeliveryPlan): Debounce | undefined {
  const group = orderingGroupOf(plan);
  return group && plan.burst?.kind === 'debounce' ? { group, rule: plan.burst } : undefined;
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

/** Counts those that are older than the last one that their group chose to send, or than another of them in their burst. */
export async function countSuperseded(store: Store, deliveries: readonly Debounced[]): Promise<number> {
  const debounced = deliveries.flatMap(({ id, debounce }) => (debounce ? { id, ...debounce } : []));
  const counts = await mapLimited(
    groupBy(debounced, ({ group }) => group),
    10,
    async (own) => {
      const [{ group, rule }] = own;
      const headId = (await store.orderingGroups.headIdOf(group)) ?? '';
      const eligible = own.flatMap(({ id }) => (id >= headId ? id : [])).sort();
      return own.length - (await countBursts(rule, eligible, store.runtime.now()));
    },
  );
  return counts.reduce((sum, count) => sum + count, 0);
}
