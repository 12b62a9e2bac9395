// The table cannot list events, because each has a partition of its own. They are reached through the lists that name
// them: deliveries and dropped events. The ids in those lists, and in the list of refusals, all sort by time, so the
// lists can be merged, and one id is a cursor into all of them.

import { mergeBySortKey } from '../../../lambda/aws/merge-queries.js';
import type { Delivery } from '../../../lambda/model/delivery/delivery.js';
import type { DroppedEvent, Rejection } from '../../../lambda/model/operations/records.js';
import {
  type DeliveryFilter,
  DeliveryListing,
  type EventFilter,
  isOnRoute,
  matches,
  type RouteFilter,
} from '../../store/delivery-listing.js';
import type { Installation } from '../connect/installation.js';

export const SCAN_PAGE_SIZE = 400;

/** Like `DeliveryFilter`, but the state can also select the dropped events. */
export interface SearchFilter extends Omit<DeliveryFilter, 'state'> {
  readonly state?: DeliveryFilter['state'] | 'dropped';
}

interface Listed {
  readonly id: string;
  /** Entries that fail the filter are listed too, so that a scan can report progress and stop on time among them. */
  readonly passesFilter: boolean;
}

export interface DeliveryEntry extends Listed {
  readonly kind: 'delivery';
  readonly eventId: string;
  readonly delivery: Delivery;
}

export interface DropEntry extends Listed {
  readonly kind: 'drop';
  readonly eventId: string;
  readonly drop: DroppedEvent & { readonly id: string };
}

export interface RefusalEntry extends Listed {
  readonly kind: 'refusal';
  readonly eventId?: undefined;
  readonly refusal: Rejection & { readonly id: string };
}

export type EventEntry = DeliveryEntry | DropEntry;
export type Entry = EventEntry | RefusalEntry;

export async function* deliveryEntries(
  { store }: Installation,
  filter: DeliveryFilter,
  pageSize: number = SCAN_PAGE_SIZE,
): AsyncGenerator<DeliveryEntry, void> {
  for await (const delivery of new DeliveryListing(store).candidates(filter, pageSize)) {
    const { id, eventId } = delivery;
    yield { kind: 'delivery', id, eventId, delivery, passesFilter: matches(delivery, filter) };
  }
}

export async function* dropEntries(
  { store }: Installation,
  { route, ownedRoutes, type, ...range }: EventFilter,
): AsyncGenerator<DropEntry, void> {
  for await (const drop of store.droppedEvents.read(range, SCAN_PAGE_SIZE)) {
    const passesFilter = isOnRoute(drop.route, { route, ownedRoutes }) && (type === undefined || drop.type === type);
    yield { kind: 'drop', id: drop.id, eventId: drop.eventId, drop, passesFilter };
  }
}

export async function* refusalEntries(
  { store }: Installation,
  { route, ownedRoutes, ...range }: RouteFilter,
): AsyncGenerator<RefusalEntry, void> {
  for await (const refusal of store.rejections.read(range, SCAN_PAGE_SIZE))
    yield { kind: 'refusal', id: refusal.id, refusal, passesFilter: isOnRoute(refusal.route, { route, ownedRoutes }) };
}

/** Lists deliveries and dropped events together, unless the filter rules one kind out. */
export function eventEntries(
  installation: Installation,
  { state, ...filter }: SearchFilter,
): AsyncIterable<EventEntry> {
  // A dropped event has no target and no execution.
  const canBeDropped = !(filter.execution || filter.destination || filter.path || filter.cause || filter.batch);
  if (state === 'dropped') return canBeDropped ? dropEntries(installation, filter) : mergeEntries<EventEntry>();
  const deliveries = deliveryEntries(installation, { ...filter, state });
  return state || !canBeDropped ? deliveries : mergeEntries<EventEntry>(deliveries, dropEntries(installation, filter));
}

/** Merges lists that are each newest first. */
export async function* mergeEntries<Item extends Entry>(
  ...lists: readonly AsyncIterable<Item>[]
): AsyncGenerator<Item, void> {
  async function* keyed(list: AsyncIterable<Item>): AsyncGenerator<{ pk: string; sk: string; entry: Item }, void> {
    for await (const entry of list) yield { pk: entry.kind, sk: entry.id, entry };
  }
  for await (const { entry } of mergeBySortKey(lists.map(keyed), 'newest')) yield entry;
}
