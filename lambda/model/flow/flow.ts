// A route's flow: what has arrived at it, and what became of that.
import type { Delivery } from '../delivery/delivery.js';
import { type InboundRequest, valuesOf } from '../http/request.js';
import { digestOf } from '../ids.js';
import type { RouteSpec } from '../routing/route.js';
import { DAY, MINUTE } from '../time.js';

/** An instance that has used a write in advance writes next after this long. */
export const MARK_BEHIND_BY = 2 * MINUTE;

/** These only grow. Each is a lower bound, because an instance can end with counts that it has not written. */
export interface Counts {
  /** Events that got a target. On a proxy route, the requests that n8n answered. */
  readonly routed: number;
  readonly dropped: number;
  readonly duplicates: number;
  /** These two count the deliveries that n8n took: those that ran a workflow, and those that a trigger node ignored. */
  readonly delivered: number;
  readonly ignored: number;
  /** The deliveries that `debounce` replaced with a newer one. */
  readonly superseded: number;
}

/** The latest values. An instance writes once a minute, so a time can be up to a minute too early. */
export interface Marks {
  readonly acceptedAt?: number;
  readonly routedAt?: number;
  readonly deliveredAt?: number;
  /** On a trigger's route, when an event last ran the workflow. */
  readonly ranAt?: number;
  /** The `clientOf` the latest accepted request. */
  readonly client?: string;
  /** When a request other than a test event was last accepted. */
  readonly senderAt?: number;
  /** The `routingOf` the route when it last gave an event a target. */
  readonly routedUnder?: string;
  /** For each target, when an attempt or a delivery last ended. */
  readonly [moved: `moved_${string}`]: number | undefined;
}

/** A number of refusals, and the last of them. */
export interface RefusalRun {
  readonly count: number;
  readonly since: number;
  readonly latest: { readonly at: number; readonly status: number; readonly reason: string; readonly hint: string };
}

/** What is kept of a route's sample of refusals. refusals.ts has the rules. */
export interface Refusals {
  readonly total: number;
  /** The sample has been taken into account up to this time. */
  readonly until: number;
  /** The refusals since the latest accepted request that count against the route. */
  readonly run?: RefusalRun;
  /** The requests that a proxy route has lately failed to pass to n8n. */
  readonly lost?: RefusalRun;
  /** On a route with `triggers`, the latest requests for paths that neither a trigger nor a target has. */
  readonly unknownPaths?: RefusalRun;
  /** When a request that looked like the sender's was last refused, and when such a one was last followed by an acceptance. */
  readonly lookalikeAt?: number;
  readonly mixedAt?: number;
}

/** The events that a trigger node has ignored since it last ran its workflow, if it ever has. */
export interface IgnoredRun {
  readonly ranAt?: number;
  readonly count: number;
}

export interface Snapshot extends Omit<Counts, 'ignored' | 'superseded'> {
  /** Earlier releases did not store these two. */
  readonly ignored?: number;
  readonly superseded?: number;
  readonly at: number;
  readonly refused: number;
}

/** What the scheduler derives from the counts and the refusals, and keeps between its runs. */
export interface Summary {
  /** When the scheduler first saw the route enabled. Silence counts from then at the earliest. */
  readonly watchedSince?: number;
  readonly refusals: Refusals;
  /** What the trigger's newest deliveries showed when they were last read. */
  readonly ignoredRun?: IgnoredRun;
  /** The counts on two days, the older first. Status shows the growth since the older. */
  readonly snapshots: readonly [Snapshot, Snapshot];
}

export interface Flow extends Counts, Marks {
  /** What `dropped` was when an event last got a target. */
  readonly droppedBefore?: number;
  /** What `ignored` was when an event last ran the workflow. */
  readonly ignoredBefore?: number;
  readonly summary: Summary;
}

/** A stored flow, brought up to the moment. */
export interface CurrentFlow extends Flow {
  /** When each of the route's newest deliveries was accepted, and each of its newest dropped events. */
  readonly deliveryTimes: readonly number[];
  readonly dropTimes: readonly number[];
  /** The number of events that have been dropped since one last got a target. */
  readonly dropsInARow: number;
}

export const NO_COUNTS: Counts = { routed: 0, dropped: 0, duplicates: 0, delivered: 0, ignored: 0, superseded: 0 };

export function firstSummary(since: number): Summary {
  const start = { ...NO_COUNTS, refused: 0, at: since };
  return { refusals: { total: 0, until: 0 }, snapshots: [start, start] };
}

/** Returns the flow's summary with its counts brought up to date. */
export function summarised(flow: Flow, route: RouteSpec, now: number): Summary {
  const { summary, routed, dropped, duplicates, delivered, ignored, superseded } = flow;
  const { watchedSince = now, snapshots, refusals, ignoredRun } = summary;
  const current = { at: now, routed, dropped, duplicates, delivered, ignored, superseded, refused: refusals.total };
  return {
    refusals,
    ignoredRun,
    ...(!route.disabled && { watchedSince }),
    snapshots: now - snapshots[1].at >= DAY ? [snapshots[1], current] : snapshots,
  };
}

/** Whether n8n took the delivery, but its trigger node started nothing. */
export const isIgnored = ({ state, history }: Delivery): boolean =>
  state === 'delivered' && history.at(-1)?.meaning === 'ignored';

/** Both the counts and the summary give a lower bound. Of the two, one that has missed the latest run is out of date. */
export function ignoredRunOf({ ranAt, ignored, ignoredBefore = 0, summary }: Flow): IgnoredRun {
  const counted = { ranAt, count: ignored - ignoredBefore };
  const { ignoredRun: read = counted } = summary;
  const lead = (read.ranAt ?? 0) - (ranAt ?? 0);
  return lead > 0 || (lead === 0 && read.count > counted.count) ? read : counted;
}

/**
 * A request that one of a route's triggers has accepted came in through that route. So it ends the route's silence and its
 * refusals, and shows who the sender is.
 */
export function withTriggersAccepted(flow: Flow, triggers: readonly Marks[]): Flow {
  const latestBy = (mark: 'acceptedAt' | 'senderAt'): Marks =>
    triggers.reduce((latest, one) => ((one[mark] ?? 0) > (latest[mark] ?? 0) ? one : latest), flow);
  const { client, senderAt } = latestBy('senderAt');
  return { ...flow, acceptedAt: latestBy('acceptedAt').acceptedAt, client, senderAt };
}

/** `n8n-gate send` names itself so, and is never taken for the route's sender. */
export const TEST_USER_AGENT = 'n8n-gate';

const clientNamed = (product: string): string => digestOf(product).slice(0, 8);

/** Stands for the kind of program that sent a request: the first name in its User-Agent, without the version. */
export function clientOf({ headers }: Pick<InboundRequest, 'headers'>): string {
  return clientNamed(/^[^\s/]*/.exec(valuesOf(headers, 'user-agent')[0] ?? '')?.[0] ?? '');
}

export const TEST_CLIENT = clientNamed(TEST_USER_AGENT);

/** Changes when the route's conditions do. */
export const routingOf = ({ to }: RouteSpec): string =>
  digestOf(JSON.stringify(to.map(({ when }) => when ?? null))).slice(0, 8);

export const movedMarkOf = (targetKey: string): `moved_${string}` => `moved_${digestOf(targetKey).slice(0, 8)}`;
