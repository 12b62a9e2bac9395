// Plans stored events again under their routes as they are now, and sends them to the targets that they get.
//
// Invariant: events are rerouted oldest first, and an ordered one only after every older one for the same group. The write
// that takes an event out of the selection comes last. So if the command stops halfway, running it again finishes the work,
// in order, and repeats nothing.

import { isDeepStrictEqual } from 'node:util';
import { inBatches, mapLimited } from '../../../lambda/async/parallel.js';
import { type Delivery, deliveriesOf, deliveryIdOf, orderingGroupOf } from '../../../lambda/model/delivery/delivery.js';
import type { DeliveryPlan, EventRecord } from '../../../lambda/model/delivery/event.js';
import { decide, type Input } from '../../../lambda/model/delivery/state-machine.js';
import type { Route } from '../../../lambda/model/routing/route.js';
import { momentOf } from '../../../lambda/store/deliveries/commit.js';
import { extendRetention } from '../../../lambda/store/events/retention.js';
import { type StoredRoute, specOf } from '../../../lambda/store/routes/routes.js';
import type { Store } from '../../../lambda/store/store.js';
import { addTargets } from '../../store/event-targets.js';
import { listServedRoutes } from '../../store/served-routes.js';
import { UserError } from '../../user-error.js';
import { withChangeLog } from '../changes.js';
import type { Installation } from '../connect/installation.js';
import { countBy } from '../counting.js';
import { type Changes, changeWhenIdle, type OnProgress, wakeGroups } from './interventions.js';
import { withRoutesHeld } from './reroute-hold.js';
import { type EventPlan, eventsOf, planEvent, type RerouteStep, type SelectedEvent } from './reroute-plan.js';
import type { LeftEvent, RerouteReport, TargetChange, TargetName } from './reroute-report.js';
import { type Candidate, sharedRouteOf } from './selection.js';
import { countSuperseded, type Debounced } from './superseding.js';

export interface ReroutePlan {
  readonly report: RerouteReport;
  /** The routes that have ordered events to move, and so are paused while the reroute runs. */
  readonly routesToHold: readonly string[];
  readonly toBeSuperseded: number;
  run(onProgress?: OnProgress): Promise<Changes & { readonly reroute: RerouteReport }>;
}

const BATCH_SIZE = 20;
const UNDER_WAY = 'it, or an older event with the same orderBy or by value, has an attempt or an execution under way';

const nameOf = ({ destination, path }: TargetName): TargetName => ({ destination, path });

function changeOf({ eventId, route }: EventPlan, step: RerouteStep): TargetChange {
  return {
    eventId,
    route,
    from: step.kind === 'add' ? undefined : nameOf(step.delivery),
    to: step.kind === 'cancel' ? undefined : nameOf(step.plan),
  };
}

const groupsOf = ({ steps }: EventPlan): string[] =>
  steps.flatMap((step) => (step.kind !== 'cancel' && orderingGroupOf(step.plan)) || []);

function debouncedIn({ steps, record }: EventPlan): Debounced[] {
  return steps.flatMap((step) => {
    if (step.kind === 'cancel' || !record) return [];
    const id = step.kind === 'move' ? step.delivery.id : deliveryIdOf(record, record.targets.length);
    return { id, group: orderingGroupOf(step.plan), burst: step.plan.burst };
  });
}

/** Plans a few events at a time, so that only a few bodies are in memory. */
async function* plansFor(
  store: Store,
  events: readonly SelectedEvent[],
  routes: readonly Route[],
): AsyncGenerator<EventPlan[], void> {
  for (const batch of inBatches(events, BATCH_SIZE))
    yield await mapLimited(batch, 10, (event) => planEvent(event, routes, store));
}

/** Changes nothing until it is run. `covers` says for which routes the run also finishes an interrupted one. */
export async function planReroute(
  installation: Installation,
  candidates: readonly Candidate[],
  covers: (route: string) => boolean,
): Promise<ReroutePlan> {
  const { store } = installation;
  const events = eventsOf(candidates);
  const names = new Set(events.map(({ route }) => route));
  const readRoutes = async (): Promise<StoredRoute[]> =>
    (await listServedRoutes(store)).filter(({ name }) => names.has(name));
  const routes = await readRoutes();
  const changes: TargetChange[] = [];
  const left: LeftEvent[] = [];
  const ordered: string[] = [];
  const debounced: Debounced[] = [];
  for await (const plans of plansFor(store, events, routes)) {
    changes.push(...plans.flatMap((plan) => plan.steps.map((step) => changeOf(plan, step))));
    left.push(...plans.flatMap(({ eventId, route, reason }) => (reason ? { eventId, route, reason } : [])));
    debounced.push(...plans.flatMap(debouncedIn));
    ordered.push(...plans.flatMap((plan) => (groupsOf(plan).length > 0 ? plan.route : [])));
  }
  // A single event is moved in one step, so no new event can come between.
  const routesToHold = countBy(ordered, (route) => route).flatMap(([route, count]) => (count > 1 ? route : []));
  return {
    report: { changes, left },
    routesToHold,
    toBeSuperseded: await countSuperseded(store, debounced),
    async run(onProgress) {
      if (!isDeepStrictEqual((await readRoutes()).map(specOf), routes.map(specOf)))
        throw new UserError('The route has changed since this preview, so nothing was rerouted. Preview it again.');
      const { groups, ...outcome } = await withRoutesHeld(installation, routesToHold, covers, () =>
        reroute(installation, events, routes, onProgress),
      );
      // A group's one queue message may have been that of a member which has now left, or have been given up during the pause.
      await wakeGroups(store, groups);
      return outcome;
    },
  };
}

/** The deliveries are written before the event lists them, so a second run finds the same ones still to add. */
async function addDeliveries(
  store: Store,
  record: EventRecord,
  plans: readonly DeliveryPlan[],
  by: string,
): Promise<Delivery[]> {
  if (plans.length === 0) return [];
  const now = store.runtime.now();
  const eventKeptUntil = await extendRetention(store, { eventId: record.id, eventKeptUntil: record.retainedUntil });
  const added = deliveriesOf({ ...record, targets: [...record.targets, ...plans] }, store.settings)
    .slice(record.targets.length)
    .map(
      (delivery): Delivery => ({
        ...decide(
          delivery,
          { kind: 'replayed', changes: { intervention: { action: 'rerouted', by, at: now } } },
          momentOf(store),
        ),
        eventKeptUntil,
      }),
    );
  for (const delivery of added) {
    await store.deliveries.create(delivery);
    await store.orderingGroups.join(delivery);
  }
  await addTargets(store, record, plans);
  return added;
}

/** The delivery keeps what was promised to its sender: where the answer goes, and a job's progress. */
function toPlan(
  delivery: Delivery,
  { destination, path, resolvedPath, auth, contentType, lane, burst, waitFor, job }: DeliveryPlan,
  by: string,
  at: number,
): Input {
  const isMoved = destination !== delivery.destination || path !== delivery.path;
  const intervention = {
    action: 'rerouted',
    by,
    at,
    from: isMoved ? nameOf(delivery) : undefined,
  } as const;
  // Another workflow has had none of the job's items, but the same one at a renamed destination has.
  const progress = path === delivery.path && delivery.job?.next ? delivery.job : job;
  const changes = {
    destination,
    path,
    resolvedPath,
    auth,
    contentType,
    lane,
    burst,
    waitFor,
    job: progress,
    intervention,
  };
  return { kind: 'replayed', changes };
}

/** Returns the steps that were taken, and the ids of the deliveries that had to be left because they are under way. */
async function apply(store: Store, plan: EventPlan, by: string): Promise<{ taken: RerouteStep[]; underWay: string[] }> {
  const { record, steps, deliveries } = plan;
  const adds = steps.filter((step) => step.kind === 'add');
  const toEnqueue = record
    ? await addDeliveries(
        store,
        record,
        adds.map((step) => step.plan),
        by,
      )
    : [];
  const taken: RerouteStep[] = [...adds];
  const underWay: string[] = [];
  for (const step of steps.filter((one) => one.kind !== 'add')) {
    const selected = deliveries.find(({ id }) => id === step.delivery.id) ?? step.delivery;
    const result = await changeWhenIdle(store, selected, step.delivery, (current) =>
      step.kind === 'cancel' ? { kind: 'cancelled', by } : toPlan(current, step.plan, by, store.runtime.now()),
    );
    if (result === 'under-way') underWay.push(selected.id);
    if (result !== 'saved') continue;
    taken.push(step);
    toEnqueue.push(step.delivery);
  }
  await store.queues.enqueue(toEnqueue);
  // This also finishes a run that stopped just before this write.
  if (record && deliveries.length === 0 && record.targets.length + adds.length > 0)
    await store.droppedEvents.hide(record.id, record.receivedAt);
  return { taken, underWay };
}

/** Also returns the ordering groups that a delivery has joined or left. */
async function reroute(
  installation: Installation,
  events: readonly SelectedEvent[],
  routes: readonly Route[],
  onProgress?: OnProgress,
): Promise<Changes & { reroute: RerouteReport; groups: Set<string> }> {
  const changes: TargetChange[] = [];
  const left: LeftEvent[] = [];
  const allUnderWay: string[] = [];
  const blockedGroups = new Set<string>();
  const groups = new Set<string>();
  const countSent = (): number => changes.filter(({ to }) => to).length;
  const change = { route: sharedRouteOf(events), action: 'rerouted' };
  await withChangeLog(installation, change, async (by) => {
    const rerouteOne = async (plan: EventPlan): Promise<void> => {
      const { eventId, route, reason = 'it has been delivered or replayed meanwhile' } = plan;
      const mustWait = groupsOf(plan).some((group) => blockedGroups.has(group));
      const { taken, underWay } = mustWait ? { taken: [], underWay: [] } : await apply(installation.store, plan, by);
      const isBlocked = mustWait || underWay.length > 0;
      allUnderWay.push(...underWay);
      changes.push(...taken.map((step) => changeOf(plan, step)));
      for (const group of groupsOf(plan)) (isBlocked ? blockedGroups : groups).add(group);
      for (const step of taken) if (step.kind === 'move' && step.delivery.lane) groups.add(step.delivery.lane);
      if (isBlocked || taken.length === 0) left.push({ eventId, route, reason: isBlocked ? UNDER_WAY : reason });
    };
    let done = 0;
    for await (const plans of plansFor(installation.store, events, routes)) {
      await mapLimited(plans, plans.some((plan) => groupsOf(plan).length > 0) ? 1 : 10, rerouteOne);
      done += plans.length;
      onProgress?.(done, events.length);
    }
    const cancelled = changes.length - countSent();
    change.action = `rerouted ${countSent()}${cancelled > 0 ? `, and cancelled ${cancelled} that had no target left` : ''}`;
    return changes.length > 0;
  });
  return { done: countSent(), underWay: allUnderWay, changed: 0, cannotRun: [], reroute: { changes, left }, groups };
}
