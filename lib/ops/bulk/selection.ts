// Decides which deliveries and dropped events a bulk action takes, and counts those that it leaves out.
import { inBatches, mapLimited } from '../../../lambda/async/parallel.js';
import type { BurstRule } from '../../../lambda/model/burst/burst.js';
import {
  DELIVERY_STATES,
  type Delivery,
  deliveryIdOf,
  failedAfterDelivery,
  isDismissed,
  orderingGroupOf,
} from '../../../lambda/model/delivery/delivery.js';
import { UUID } from '../../../lambda/model/ids.js';
import { isFailed } from '../../../lambda/model/n8n/execution.js';
import { SECOND } from '../../../lambda/model/time.js';
import { UserError } from '../../user-error.js';
import type { Installation } from '../connect/installation.js';
import { requireDelivery } from '../find/deliveries.js';
import type { SearchFilter } from '../find/entries.js';
import { searchPage, searchSteps } from '../find/search.js';

export const BULK_VERBS = ['replay', 'reroute', 'cancel', 'dismiss'] as const;
export type BulkVerb = (typeof BULK_VERBS)[number];

export const ROW_STATES = [...DELIVERY_STATES, 'dropped'] as const;
export type RowState = (typeof ROW_STATES)[number];

/** A delivery or a dropped event, in the state in which the operator saw it. */
export interface Row {
  readonly id: string;
  readonly eventId: string;
  readonly state: RowState;
}

export type BulkSelection =
  /** `states` replaces the usual states that are taken if the filter names none. */
  | { readonly filter: SearchFilter; readonly states?: readonly RowState[] }
  | { readonly rows: readonly Row[] }
  /** Each is a delivery's id, or an event's. */
  | { readonly ids: readonly string[] };

/** These fields show whether a row has changed since it was selected, and a million of them fit in memory. */
export interface Candidate extends Row {
  readonly route: string;
  readonly destination?: string;
  readonly generation?: number;
  readonly group?: string;
  readonly burst?: BurstRule;
  /** If its whole batch has been taken, the id of the batch's leader. */
  readonly leaderId?: string;
  /** The operator wants the change even if the delivery's execution has not been seen to end. */
  readonly isForced?: boolean;
}

/**
 * - `not-asked`: the action could take it, but the filter does not name its state.
 * - `impossible`: the action does not apply to it.
 * - `dismissed`: its failure has been dismissed.
 * - `changed`: it has changed its state, or has expired, since the operator saw it.
 * - `held`: it is pending under a pause.
 * - `overtaken`: it has been delivered, and `debounce` has gone on to a newer event since.
 */
export type WhyLeftOut = 'not-asked' | 'impossible' | 'dismissed' | 'changed' | 'held' | 'overtaken';

export interface LeftOut {
  readonly why: WhyLeftOut;
  readonly state: RowState;
  readonly count: number;
  /** The count was stopped early, so there may be more. */
  readonly isMinimum?: boolean;
}

export interface Selected {
  /** Oldest first. */
  readonly taken: Candidate[];
  readonly left: (Row & { readonly why: WhyLeftOut })[];
}

const POSSIBLE_STATES: Readonly<Record<BulkVerb, readonly RowState[]>> = {
  // An older event is never delivered after a newer one.
  replay: DELIVERY_STATES.filter((state) => state !== 'superseded'),
  reroute: ROW_STATES.filter((state) => state !== 'superseded'),
  cancel: ['pending', 'dead'],
  dismiss: ['delivered'],
};

const namesFailure = ({ execution }: SearchFilter): boolean => execution === 'failed' || isFailed(execution);

/** Naming only a batch asks for whatever of it has not succeeded, in any state. */
const namesOnlyBatch = (verb: BulkVerb, { batch, state, execution }: SearchFilter): boolean =>
  (verb === 'replay' || verb === 'reroute') && batch !== undefined && !state && !execution;

/** What was delivered or cancelled is taken only if the filter asks for it, by its state or by its failed execution. */
function statesOf(
  verb: BulkVerb,
  { filter, states }: Extract<BulkSelection, { filter: unknown }>,
): readonly RowState[] {
  if (filter.state) return [filter.state];
  if (namesOnlyBatch(verb, filter)) return ['pending', 'dead', 'delivered'];
  const wantsDelivered = namesFailure(filter) || filter.execution === 'dismissed';
  return (
    states ?? POSSIBLE_STATES[verb].filter((one) => one !== 'cancelled' && (one !== 'delivered' || wantsDelivered))
  );
}

export function candidateOf(delivery: Delivery): Candidate {
  const { id, eventId, route, destination, state, generation, burst } = delivery;
  return { id, eventId, route, destination, state, generation, burst, group: orderingGroupOf(delivery) };
}

/** Ids sort by arrival time. */
export const oldestFirst = (candidates: readonly Candidate[]): Candidate[] =>
  candidates.toSorted((a, b) => (a.id < b.id ? -1 : 1));

/** Returns the route under which the change log records a change, if all that it touches belongs to one. */
export function sharedRouteOf(items: readonly { readonly route: string }[]): string | undefined {
  return items.every(({ route }) => route === items[0]?.route) ? items[0]?.route : undefined;
}

interface Found {
  readonly row: Candidate;
  /** A dropped event has none. */
  readonly delivery?: Delivery;
}

const found = (delivery: Delivery): Found => ({ row: candidateOf(delivery), delivery });

async function droppedEvent({ store }: Installation, eventId: string): Promise<Found | undefined> {
  const record = UUID.test(eventId) ? (await store.events.get(eventId))?.record : undefined;
  if (!record?.dropped) return undefined;
  return { row: { id: deliveryIdOf(record, 0), eventId, route: record.route, state: 'dropped' } };
}

/** A command that names a delivery to which it cannot apply is a mistake, unless it has been applied already. */
async function requireApplicable(installation: Installation, verb: BulkVerb, given: string): Promise<Found> {
  const dropped = verb === 'reroute' && (await droppedEvent(installation, given));
  if (dropped) return dropped;
  const delivery = await requireDelivery(installation, given);
  const { id, state, supersededBy } = delivery;
  if (supersededBy)
    throw new UserError(
      `${id} was superseded by the newer delivery ${supersededBy}, and is never sent. Nothing was changed. To ${verb} that one, give its id.`,
      { command: ['deliveries', 'show', supersededBy] },
    );
  if (verb === 'cancel' && state === 'delivered')
    throw new UserError(`${id} has been delivered, so it is too late to cancel it. Nothing was cancelled.`);
  if (verb === 'dismiss' && !failedAfterDelivery(delivery)) {
    const command = POSSIBLE_STATES.cancel.includes(state) ? ['deliveries', 'cancel', id] : undefined;
    const what = state === 'delivered' ? 'has no failed execution' : `is ${state}`;
    throw new UserError(
      `${id} ${what}, and only a delivered event whose execution failed can be dismissed. Nothing was dismissed.${command ? ' To give up on it, cancel it.' : ''}`,
      { command },
    );
  }
  return found(delivery);
}

export async function select(installation: Installation, verb: BulkVerb, selection: BulkSelection): Promise<Selected> {
  const taken = new Map<string, Candidate>();
  const left: Selected['left'] = [];
  const skipsSuccesses = 'filter' in selection && namesOnlyBatch(verb, selection.filter);
  const skipsDismissed =
    verb === 'dismiss' || skipsSuccesses || ('filter' in selection && namesFailure(selection.filter));
  const consider = ({ row, delivery }: Found): void => {
    const hasNoFailure = !(delivery && failedAfterDelivery(delivery));
    if ((verb === 'dismiss' && hasNoFailure) || !POSSIBLE_STATES[verb].includes(row.state))
      left.push({ ...row, why: 'impossible' });
    else if (skipsSuccesses && row.state === 'delivered' && hasNoFailure) left.push({ ...row, why: 'not-asked' });
    else if (skipsDismissed && delivery && isDismissed(delivery)) left.push({ ...row, why: 'dismissed' });
    else taken.set(row.id, row);
  };
  if ('ids' in selection) {
    (await mapLimited(selection.ids, 10, (id) => requireApplicable(installation, verb, id))).forEach(consider);
  } else if ('rows' in selection) {
    for (const rows of inBatches(selection.rows, 100)) {
      const deliveries = (await installation.store.deliveries.getMany(rows.map(({ id }) => id))).map(found);
      await mapLimited(rows, 10, async (seen) => {
        const now =
          seen.state === 'dropped'
            ? await droppedEvent(installation, seen.eventId)
            : deliveries.find(({ row }) => row.id === seen.id);
        if (now?.row.state === seen.state) consider(now);
        else left.push({ ...seen, why: 'changed' });
      });
    }
  } else {
    for (const state of statesOf(verb, selection)) {
      for await (const { entry, isMatch } of searchSteps(installation, { ...selection.filter, state })) {
        const { id, eventId } = entry;
        if (isMatch && entry.kind === 'delivery') consider(found(entry.delivery));
        if (isMatch && entry.kind === 'drop') consider({ row: { id, eventId, route: entry.drop.route, state } });
      }
    }
  }
  return { taken: oldestFirst([...taken.values()]), left };
}

/** Counts what a filter matches in the states that were not selected. There may be millions, so each count is bounded. */
export async function countOtherStates(
  installation: Installation,
  verb: BulkVerb,
  selection: BulkSelection,
): Promise<LeftOut[]> {
  if (!('filter' in selection) || selection.filter.state) return [];
  const others = ROW_STATES.filter((state) => !statesOf(verb, selection).includes(state));
  const counts = await mapLimited(others, others.length, async (state): Promise<LeftOut> => {
    const page = await searchPage(installation, { ...selection.filter, state }, { limit: 1000, timeLimitMs: SECOND });
    const why = POSSIBLE_STATES[verb].includes(state) ? 'not-asked' : 'impossible';
    return { why, state, count: page.deliveries.length + page.drops.length, isMinimum: page.next !== undefined };
  });
  return counts.filter(({ count }) => count > 0);
}
