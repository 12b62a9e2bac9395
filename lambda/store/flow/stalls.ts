// Finds out whether a target's due work is moving, without asking why it might not be.

import { collect } from '../../async/collect.js';
import { settleAll } from '../../async/parallel.js';
import { isOpen } from '../../model/delivery/circuit.js';
import { type Delivery, targetKeyOf } from '../../model/delivery/delivery.js';
import { slotsHeld } from '../../model/delivery/fair-share.js';
import { phaseOf } from '../../model/delivery/phase.js';
import { waitingSince } from '../../model/delivery/waiting.js';
import { type Flow, movedMarkOf } from '../../model/flow/flow.js';
import type { Route } from '../../model/routing/route.js';
import { MINUTE, SECOND } from '../../model/time.js';
import type { BacklogEntry } from '../deliveries/backlog.js';
import type { Partition } from '../deliveries/backlog-partitions.js';
import { checkTimeOf } from '../limits/destination-limiter.js';
import { routeTag } from '../limits/semaphore.js';
import type { PauseSubject } from '../routes/pauses.js';
import type { Store } from '../store.js';
import { BURST_SAMPLE_SIZE, frontsOf } from './burst-waits.js';

/** A parked delivery waits up to a minute for the scheduler, and a flow can be a minute behind. */
export const STALLED_AFTER = 3 * MINUTE;
const SAMPLE_SIZE = 10;

/** Returns the time that has passed since `since`, without the time for which a pause held the subject. */
export async function timeWaited({ pauses, runtime }: Store, subject: PauseSubject, since: number): Promise<number> {
  return Math.max(0, runtime.now() - since - (await pauses.timePaused(subject, since)));
}

/** Groups the partitions by target, and leaves out those that hold deliveries of any route. */
export function byTarget(partitions: readonly Partition[]): Partition[][] {
  const groups = new Map<string, Partition[]>();
  for (const one of partitions)
    if (one.targetKey) groups.set(one.targetKey, [...(groups.get(one.targetKey) ?? []), one]);
  return [...groups.values()];
}

/**
 * Returns the destinations whose queued work is moving. A target that does not move there is waiting for its turn. Only
 * async routes show that, because a sync route's calls do not come through the queue.
 */
export function movingDestinations(
  routes: readonly Route[],
  flowOf: (route: string) => Flow,
  now: number,
): Set<string> {
  const targets = routes.flatMap(({ name, mode, to }) =>
    mode === 'async' ? to.map((target) => ({ ...target, route: name })) : [],
  );
  const moving = targets.filter((one) => now - (flowOf(one.route)[movedMarkOf(targetKeyOf(one))] ?? 0) < STALLED_AFTER);
  return new Set(moving.map(({ destination }) => destination));
}

/**
 * `partitions` are those of one target. If one of its oldest deliveries is due, and for `STALLED_AFTER` none has been
 * attempted or has ended, this returns when that began. A pause, an open circuit and an open burst hold deliveries on
 * purpose.
 */
export async function stalledSince(
  store: Store,
  partitions: readonly Partition[],
  flow: Flow,
): Promise<number | undefined> {
  const { route = '', destination = '', targetKey = '' } = partitions[0] ?? {};
  const now = store.runtime.now();
  const movedAt = flow[movedMarkOf(targetKey)] ?? 0;
  if (now - movedAt < STALLED_AFTER || (await store.pauses.isPaused({ route, destination }))) return undefined;

  // Those that are `behind` wait for one in another stage, unless there is none.
  const ahead = partitions.filter(({ stage }) => stage !== 'behind');
  const oldest = async (count: number): Promise<BacklogEntry[]> => {
    const lists = (ahead.length > 0 ? ahead : partitions).map((one) =>
      collect(store.backlog.entriesIn(one, count), count),
    );
    return (await settleAll(lists)).flat();
  };
  const read = (sample: readonly BacklogEntry[]): Promise<Delivery[]> =>
    store.deliveries.getMany(sample.map(({ id }) => id));
  const entries = await oldest(SAMPLE_SIZE);
  const [first] = entries;
  if (!first || entries.every((entry) => now - waitingSince(entry) < STALLED_AFTER)) return undefined;
  if ((await store.circuits.read(first)).some(isOpen)) return undefined;

  const sample = await read(entries);
  const hasBursts = sample.some(({ burst }) => burst);
  const deliveries = hasBursts ? await frontsOf(store, await read(await oldest(BURST_SAMPLE_SIZE))) : sample;
  const phases = deliveries.map((one) => phaseOf(one, now));
  const isUnderWay = phases.some(
    ({ kind, at }) => kind === 'leased' || (kind === 'running' && now - at < STALLED_AFTER),
  );
  // A delivery that is due at once has no due time of its own, and an interrupted one is due when its lease has expired.
  const dueTimes = deliveries.map((one) => Math.max(one.lease?.until ?? one.dueAt, waitingSince(one)));
  const since = Math.max(movedAt, Math.min(now, ...dueTimes));
  if (isUnderWay || (await timeWaited(store, first, since)) < STALLED_AFTER) return undefined;
  // The route's long call may be for a delivery that is not in the sample, or for another of its targets.
  const usage = await store.limiterFor(destination).read(1, SECOND);
  // An execution keeps its slot for a while after the gateway has stopped checking it.
  const holders = usage.holders.filter((one) => one.kind !== 'execution' || now - checkTimeOf(one) < STALLED_AFTER);
  return slotsHeld(routeTag(route), { ...usage, holders }) > 0 ? undefined : since;
}
