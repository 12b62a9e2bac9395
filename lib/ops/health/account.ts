// Accounts for what has arrived at a route, and what became of it.
import type { Delivery, DeliveryState } from '../../../lambda/model/delivery/delivery.js';
import { type Counts, type CurrentFlow, ignoredRunOf } from '../../../lambda/model/flow/flow.js';
import { timeOf } from '../../../lambda/model/ids.js';
import type { Route } from '../../../lambda/model/routing/route.js';
import { MINUTE } from '../../../lambda/model/time.js';
import { readDeliveryIds } from '../../../lambda/store/flow/evidence.js';
import { type Count, sumOf, type Tally } from '../../store/delivery-tallies.js';
import { iso } from '../find/records.js';
import type { HealthContext } from './context.js';

/** `status --json` prints these fields, so they can only be added to. */
export interface RouteAccount {
  /** The next seven count from this time, which is up to two days ago. Each is a lower bound. */
  readonly countedSince: string;
  /** Events, including those that were then dropped. On a proxy route, the requests that n8n answered. */
  readonly accepted: number;
  readonly duplicates: number;
  readonly dropped: number;
  readonly refused: number;
  readonly delivered: number;
  /** Those of `delivered` that a trigger node ignored, so that no workflow ran. */
  readonly ignored: number;
  /** The deliveries that `debounce` replaced with a newer one. */
  readonly superseded: number;
  /** The deliveries that are in these states now. */
  readonly pending: Count;
  readonly dead: Count;
  /** These are absent if it has never happened, and can be up to a minute too early. */
  readonly lastAcceptedAt?: string;
  readonly lastDeliveredAt?: string;
}

export async function accountOf(route: Route, flow: CurrentFlow, context: HealthContext): Promise<RouteAccount> {
  const { waiting, running, dead, cancelled } = context;
  const [start] = flow.summary.snapshots;
  const growth = (name: keyof Counts): number => flow[name] - (start[name] ?? 0);
  // A flow's first write comes just after the event that caused it.
  const since = start.at - MINUTE;
  const isCounted = (at: number): boolean => at >= since;
  const own = (tallies: readonly Tally[]): Count => sumOf(tallies.filter((tally) => tally.route === route.name));

  const deliveries = flow.deliveryTimes.filter(isCounted);
  const pending = own([...waiting, ...running]);
  // The delivered ones are in no index, so they are what is left of the newest deliveries.
  const undelivered = sumOf([pending, own(dead.tallies), own(cancelled.tallies)]);
  const isKnown = !undelivered.precision && !dead.isCut && !cancelled.isCut;
  const isProxy = route.mode === 'proxy';
  // A trigger's run of ignored events also has those that no instance has written, but it may have begun before `since`.
  const ignored = Math.max(growth('ignored'), Math.min(ignoredRunOf(flow).count, deliveries.length - pending.count));
  // Superseded ones are in no index either, so on a route that may have some, the newest deliveries are read.
  const newest = route.debounce || flow.superseded > 0 ? await readNewest(route, since, context) : undefined;
  const countOf = (state: DeliveryState): number => newest?.filter((one) => one.state === state).length ?? 0;
  const delivered = Math.max(
    growth(isProxy ? 'routed' : 'delivered') + ignored,
    isKnown && !newest ? deliveries.length - undelivered.count : countOf('delivered'),
  );
  const drops = flow.dropTimes.filter(isCounted);
  const dropped = Math.max(growth('dropped'), drops.length);
  // All of an event's deliveries have its time, even those from a reroute after it was dropped.
  const accepted = Math.max(growth('routed') + dropped, new Set([...deliveries, ...drops]).size);
  const deliveredAt = isProxy ? flow.routedAt : (flow.deliveredAt ?? (await deliveredEarlier(route, flow, context)));
  return {
    countedSince: iso(since),
    accepted,
    duplicates: growth('duplicates'),
    dropped,
    refused: flow.summary.refusals.total - start.refused,
    delivered,
    ignored,
    superseded: Math.max(growth('superseded'), countOf('superseded')),
    pending,
    dead: dead.isCut ? { ...own(dead.tallies), precision: 'at-least' } : own(dead.tallies),
    lastAcceptedAt: flow.acceptedAt === undefined ? undefined : iso(flow.acceptedAt),
    lastDeliveredAt: deliveredAt === undefined ? undefined : iso(deliveredAt),
  };
}

async function readNewest({ name }: Route, since: number, { store }: HealthContext): Promise<Delivery[]> {
  const ids = await readDeliveryIds(store, name);
  return store.deliveries.getMany(ids.filter((id) => timeOf(id) >= since));
}

/** An earlier release recorded no flow, but its deliveries say when they were delivered. */
async function deliveredEarlier(route: Route, flow: CurrentFlow, context: HealthContext): Promise<number | undefined> {
  if (flow.deliveryTimes.length === 0) return undefined;
  return (await context.latestOn(route.name)).find(({ state }) => state === 'delivered')?.settledAt;
}
