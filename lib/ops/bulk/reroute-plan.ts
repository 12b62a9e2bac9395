// Works out what a reroute would do. Nothing here writes.
import { distance } from 'fastest-levenshtein';
import {
  type Delivery,
  deliveryIdOf,
  failedAfterDelivery,
  hasSyncCaller,
  orderingGroupOf,
} from '../../../lambda/model/delivery/delivery.js';
import type { DeliveryPlan, EventRecord } from '../../../lambda/model/delivery/event.js';
import { pairTargets } from '../../../lambda/model/delivery/reroute.js';
import { forwardable } from '../../../lambda/model/http/headers.js';
import { Refusal } from '../../../lambda/model/http/refusal.js';
import { enableParsers } from '../../../lambda/model/http/request.js';
import { parametersOf } from '../../../lambda/model/routing/path-parameters.js';
import { chooseTargets } from '../../../lambda/model/routing/plan.js';
import { groupSelectorOf, type Route, schemesOf } from '../../../lambda/model/routing/route.js';
import { providerOf } from '../../../lambda/providers/registry.js';
import type { StoredEvent } from '../../../lambda/store/events/events.js';
import type { Store } from '../../../lambda/store/store.js';
import type { Candidate } from './selection.js';
import { overtakenAmong } from './superseding.js';

/** An event to plan again, with those of its deliveries that were selected. A dropped event has none. */
export interface SelectedEvent {
  readonly eventId: string;
  readonly route: string;
  readonly deliveries: readonly Candidate[];
}

/**
 * - `move`: the delivery is sent to the plan's target, which may be the one that it has.
 * - `add`: the event gets a new delivery.
 * - `cancel`: the route has no target left for the delivery.
 */
export type RerouteStep =
  | { readonly kind: 'move'; readonly delivery: Delivery; readonly plan: DeliveryPlan }
  | { readonly kind: 'add'; readonly plan: DeliveryPlan }
  | { readonly kind: 'cancel'; readonly delivery: Delivery };

export interface EventPlan extends SelectedEvent {
  readonly record?: EventRecord;
  readonly steps: readonly RerouteStep[];
  /** If there are no steps, why the event is left as it is. */
  readonly reason?: string;
}

/** Groups candidates by their event, and keeps their order. */
export function eventsOf(candidates: readonly Candidate[]): SelectedEvent[] {
  const events = new Map<string, SelectedEvent>();
  for (const candidate of candidates) {
    const { eventId, route, state } = candidate;
    const others = events.get(eventId)?.deliveries ?? [];
    events.set(eventId, { eventId, route, deliveries: state === 'dropped' ? others : [...others, candidate] });
  }
  return [...events.values()];
}

/** Returns a selector of the route that reads a header which is taken out of a request before it is stored. */
function unstoredSelectorOf(route: Route): string | undefined {
  const credentials = schemesOf(route).flatMap(
    (scheme) => providerOf(scheme.provider).credentialHeaders?.(scheme) ?? [],
  );
  return [groupSelectorOf(route) ?? '', ...route.to.flatMap(({ when = {} }) => Object.keys(when))].find(
    (selector) =>
      selector.startsWith('header.') &&
      forwardable([[selector.slice('header.'.length).toLowerCase(), '']], credentials).length === 0,
  );
}

/** Returns the targets that the route would give the event now, or the reason why it cannot be planned. */
async function planAgain(
  event: StoredEvent,
  route: Route | undefined,
  { settings }: Store,
): Promise<Pick<EventRecord, 'targets' | 'dropped'> | string> {
  if (!route || route.mode === 'proxy') return `its route ${route ? 'is now a proxy route' : 'no longer exists'}`;
  const unstored = unstoredSelectorOf(route);
  if (unstored) return `its route reads ${unstored}, which is not stored with an event`;
  const payload = await event.payload();
  if (!payload) return 'its body is no longer stored';
  await enableParsers(payload, route.to);
  const { receivedAt, pathParameters: stored = [] } = event.record;
  const names = parametersOf(route.to);
  const pathParameters = stored.map(([name, segment], at) => [names[at] ?? name, segment] as const);
  const request = { ...payload, url: '', pathParameters, receivedAt };
  try {
    return chooseTargets({ route, request, payload, provider: providerOf(route.provider) }, settings);
  } catch (error) {
    if (error instanceof Refusal) return `the route would now refuse it: ${error.hint}`;
    throw error;
  }
}

const isSameTarget = (one: DeliveryPlan, other: DeliveryPlan): boolean =>
  one.destination === other.destination && one.path === other.path;

function stepFor(delivery: Delivery, plan: DeliveryPlan | undefined): RerouteStep[] {
  const isDone = delivery.state === 'delivered' && !failedAfterDelivery(delivery);
  if (!plan) return ['pending', 'dead'].includes(delivery.state) ? [{ kind: 'cancel', delivery }] : [];
  return isDone && isSameTarget(delivery, plan) ? [] : [{ kind: 'move', delivery, plan }];
}

export async function planEvent(selected: SelectedEvent, routes: readonly Route[], store: Store): Promise<EventPlan> {
  const event = await store.events.get(selected.eventId);
  if (!event) return { ...selected, steps: [], reason: 'its event is no longer stored' };
  const { record } = event;
  const planned = await planAgain(
    event,
    routes.find(({ name }) => name === record.route),
    store,
  );
  if (typeof planned === 'string') return { ...selected, steps: [], reason: planned };

  const deliveries = await store.deliveries.getMany(record.targets.map((_, index) => deliveryIdOf(record, index)));
  const existing = record.targets.map((target, index) => {
    const delivery = deliveries.find(({ id }) => id === deliveryIdOf(record, index));
    const { destination, path } = delivery ?? target;
    return { destination, path, delivery, isSelected: selected.deliveries.some(({ id }) => id === delivery?.id) };
  });
  const pairing = pairTargets(existing, planned.targets, distance);
  const delivered = pairing.selected.flatMap(({ old: { delivery }, plan }) =>
    delivery?.state === 'delivered' && plan ? { id: delivery.id, group: orderingGroupOf(plan), burst: plan.burst } : [],
  );
  const overtaken = await overtakenAmong(store, delivered);
  const steps: RerouteStep[] = [
    // No sender is waiting any more.
    ...pairing.added.map((plan) => ({
      kind: 'add' as const,
      plan: hasSyncCaller(plan) ? { ...plan, answer: undefined, followsUp: undefined } : plan,
    })),
    ...pairing.selected.flatMap(({ old, plan }) =>
      old.delivery && !overtaken.has(old.delivery.id) ? stepFor(old.delivery, plan) : [],
    ),
  ];
  const reason = overtaken.size > 0 ? 'debounce has gone on to a newer event' : 'its targets have not changed';
  return { ...selected, record, steps, reason: steps.length > 0 ? undefined : (planned.dropped ?? reason) };
}
