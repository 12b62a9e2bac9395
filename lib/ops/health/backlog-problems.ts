// Says why deliveries are waiting. The cause comes from the circuits, and from the attempts of a sample of each target's
// deliveries. If those show no cause, the deliveries must be moving.

import { mapLimited } from '../../../lambda/async/parallel.js';
import { type Circuit, failedScopeOf, isOpen } from '../../../lambda/model/delivery/circuit.js';
import { type Attempt, type Delivery, orderingGroupOf, targetKeyOf } from '../../../lambda/model/delivery/delivery.js';
import { isProxyRefusal, OUTCOMES } from '../../../lambda/model/n8n/response-meaning.js';
import { holds } from '../../../lambda/model/operations/pause.js';
import { isTestUrl } from '../../../lambda/model/routing/endpoints.js';
import { lacksTarget } from '../../../lambda/model/routing/route.js';
import { HOUR, MINUTE } from '../../../lambda/model/time.js';
import { isTriggerRoute } from '../../../lambda/model/triggers/route-name.js';
import { byTarget, movingDestinations, stalledSince, timeWaited } from '../../../lambda/store/flow/stalls.js';
import type { CommandLine } from '../../command-line.js';
import { lateSince, sumOf, type Tally } from '../../store/delivery-tallies.js';
import { adviceForAttempt, isIpRefusal } from '../advice/advice.js';
import { adviserFor, TRIGGER_GONE } from '../advice/trigger-advice.js';
import { iso } from '../find/records.js';
import type { HealthContext } from './context.js';
import { isInMaintenance } from './pause-problems.js';
import { type HealthProblem, type ProblemKind, subjectOf } from './problem.js';

const SAMPLE_SIZE = 10;
/** This is also the default of the OldestWaiting alarm. */
const SLOW_AFTER = 15 * MINUTE;

const ROUTE_GONE =
  'The route has been removed. Make the workflow at this path take the deliveries, or cancel them. To send them elsewhere, add the route again and reroute them.';

type Failure = Pick<Attempt, 'meaning' | 'status' | 'excerpt' | 'error' | 'at'>;

interface Waiting extends Tally {
  readonly isPaused: boolean;
  readonly circuit?: Circuit;
  readonly failure?: Failure;
  readonly failingSince: number;
  /** The delivery that had `failure`, if it holds up a burst's group. A list would show only those that wait for it. */
  readonly blockingId?: string;
}

/** A replay resets these two counts, so an attempt from before it does not count. */
const isRetrying = ({ state, awaiting, failures, doubts, history }: Delivery): boolean =>
  state === 'pending' &&
  !awaiting &&
  failures + doubts > 0 &&
  OUTCOMES[history.at(-1)?.meaning ?? 'accepted'] !== 'delivered';

async function examine(tally: Tally, { store, pauses }: HealthContext): Promise<Waiting> {
  const ends = [...tally.sample.slice(0, SAMPLE_SIZE), ...tally.sample.slice(-SAMPLE_SIZE)];
  const sample = await store.deliveries.getMany([...new Set(ends.map(({ id }) => id))]);
  const circuit = (await store.circuits.read(tally)).find(isOpen);
  const attempts = sample.filter((one) => circuit || isRetrying(one)).flatMap(({ history }) => history.slice(-1));
  const [latest] = attempts.filter(({ meaning }) => !circuit || meaning === circuit.cause).sort((a, b) => b.at - a.at);
  const failing = sample.find((one) => isRetrying(one) && one.history.at(-1) === latest);
  return {
    ...tally,
    blockingId: failing?.burst && orderingGroupOf(failing) ? failing.id : undefined,
    isPaused: pauses.some((pause) => holds(pause, tally)),
    circuit,
    failure: latest ?? (circuit?.cause && { meaning: circuit.cause, at: circuit.downSince }),
    failingSince: circuit?.downSince ?? Math.min(...attempts.map(({ firstAt, at }) => firstAt ?? at)),
  };
}

const withError = (meaning: string, { error }: Failure): string =>
  error ? `${meaning.replace(/\.$/, '')}: ${error}.` : meaning;

function kindOf({ meaning, status, excerpt }: Failure): ProblemKind {
  if (isIpRefusal(excerpt)) return 'attempts-failing';
  if (meaning === 'not-registered') return 'unpublished';
  return meaning === 'auth-refused' || status === 401 || status === 403 ? 'credentials' : 'attempts-failing';
}

/** `subject` names what the circuit is for. The result is empty unless the circuit is open. */
const heldBy = (circuit: Circuit | undefined, subject: string): string =>
  circuit && isOpen(circuit)
    ? ` Deliveries are held, because the circuit for ${subject} is open (${circuit.cause}).`
    : '';

const pendingOn = (route: string): CommandLine => ['--route', route, '--state', 'pending'];

function commandFor(kind: ProblemKind, { route, blockingId }: Waiting, canReroute: boolean): CommandLine {
  if (canReroute && (kind === 'stranded' || kind === 'unpublished'))
    return ['replay', ...pendingOn(route), '--reroute'];
  if (kind === 'credentials') return ['replay', ...pendingOn(route)];
  return blockingId ? ['deliveries', 'show', blockingId] : ['deliveries', 'list', ...pendingOn(route)];
}

async function targetProblem(waiting: Waiting, failure: Failure, context: HealthContext): Promise<HealthProblem> {
  const { route, destination, path, circuit } = waiting;
  const present = context.routes.find(({ name }) => name === route);
  const toTestUrl = isTestUrl(path, context.surroundings.endpoints?.[destination]);
  const advice = adviserFor(present)(failure, toTestUrl);
  const held = heldBy(circuit, `${destination} ${path} (route ${route})`);
  const hasSucceededSince =
    !circuit &&
    (await context.latestOn(route)).some(
      (one) => one.path === path && one.state === 'delivered' && (one.settledAt ?? 0) > failure.at,
    );
  const isStranded = lacksTarget(present, waiting);
  const isOfTrigger = isTriggerRoute(route);
  const gone = isOfTrigger ? TRIGGER_GONE : ROUTE_GONE;
  const kind = isStranded ? 'stranded' : kindOf(failure);
  const opening = isStranded
    ? `Deliveries still go to ${destination} ${path}, which the route no longer has.`
    : `${path}:`;
  return {
    kind,
    level: hasSucceededSince ? 'warning' : 'failing',
    ...subjectOf(waiting),
    message: `${opening} ${withError(advice.meaning, failure)}${held}`,
    advice: isStranded ? "Reroute them to the route's present targets." : present ? advice.action : gone,
    deliveryId: waiting.blockingId,
    secret: advice.secret,
    remedy: isStranded ? 'reroute' : present && advice.remedy,
    since: iso(waiting.failingSince),
    command: commandFor(kind, waiting, present !== undefined && (isStranded || !(toTestUrl || isOfTrigger))),
  };
}

function strandedByPause(waiting: Waiting, { routes }: HealthContext): HealthProblem[] {
  const { route, destination, path } = waiting;
  const present = routes.find(({ name }) => name === route);
  if (!lacksTarget(present, waiting)) return [];
  return [
    {
      kind: 'stranded',
      level: 'warning',
      ...subjectOf(waiting),
      message: `Paused deliveries will go to ${destination} ${path}, which the route no longer has.`,
      advice: 'Reroute them before the pause ends.',
      remedy: 'reroute',
      command: commandFor('stranded', waiting, true),
    },
  ];
}

const isOutage = ({ failure }: Waiting): boolean =>
  failure !== undefined && (failedScopeOf(failure.meaning) === 'destination' || isProxyRefusal(failure.meaning));

/** A circuit closes only when a call succeeds. With nothing waiting, none may come, so an old failure proves little. */
async function outageOf(
  destination: string,
  all: readonly Waiting[],
  { store, pauses, now }: HealthContext,
): Promise<HealthProblem[]> {
  if (isInMaintenance(destination, pauses)) return [];
  const held = all.filter((one) => one.destination === destination && !one.isPaused);
  const failing = held.filter(isOutage);
  const [circuit] = await store.circuits.read({ route: '', destination, path: '' }, ['destination']);
  const age = now - (circuit?.probeAt ?? 0);
  const lastFailure = circuit?.cause && age < HOUR ? { meaning: circuit.cause, at: circuit.downSince } : undefined;
  const failure = failing.find((one) => one.failure?.error)?.failure ?? failing[0]?.failure ?? lastFailure;
  // A delivery's last attempt can be from an outage that has ended. The circuit knows that, because any success resets it.
  if (!failure || !circuit?.failures) return [];
  const advice = adviceForAttempt(failure, false);
  return [
    {
      kind: 'outage',
      level: failing.length > 0 || age < 5 * MINUTE ? 'failing' : 'warning',
      destination,
      message: `${withError(advice.meaning, failure)}${heldBy(circuit, destination)}`,
      advice: `${advice.action} ${held.length > 0 ? 'Deliveries go on by themselves within five minutes of n8n being back, and this shows until then.' : 'Nothing is waiting, so this shows until the next call succeeds, or for an hour.'}`,
      since: iso(circuit.downSince),
      events: sumOf(held).count,
      precision: sumOf(held).precision,
      command: ['doctor'],
    },
  ];
}

async function slowProblems(waiting: Waiting, { store }: HealthContext): Promise<HealthProblem[]> {
  const since = await lateSince(store, waiting);
  if ((await timeWaited(store, waiting, since)) < SLOW_AFTER) return [];
  return [
    {
      kind: 'slow',
      level: 'warning',
      ...subjectOf(waiting),
      message: `${waiting.path}: Deliveries have been waiting for over 15 minutes, for a concurrency slot, behind an earlier event, or for their next attempt.`,
      advice: 'If n8n has room, raise maxConcurrency.',
      since: iso(since),
      command: ['deliveries', 'list', ...pendingOn(waiting.route)],
    },
  ];
}

async function stallProblems({
  store,
  partitions,
  waiting,
  running,
  routes,
  storedFlowOf,
  now,
}: HealthContext): Promise<HealthProblem[]> {
  const moving = movingDestinations(routes, storedFlowOf, now);
  const found = await mapLimited(byTarget(partitions), 5, async (own): Promise<HealthProblem[]> => {
    const tallies = [...waiting, ...running].filter((tally) => targetKeyOf(tally) === own[0]?.targetKey);
    const [tally] = tallies;
    const since = tally && (await stalledSince(store, own, storedFlowOf(tally.route)));
    if (!tally || since === undefined) return [];
    const extent = { ...subjectOf({ ...tally, ...sumOf(tallies) }), since: iso(since) };
    if (moving.has(tally.destination))
      return [
        {
          kind: 'slow',
          level: 'warning',
          ...extent,
          message: `${tally.path}: Deliveries are due, and wait while others to ${tally.destination} are attempted.`,
          advice: 'If n8n has room, raise maxConcurrency.',
          command: ['deliveries', 'list', ...pendingOn(tally.route)],
        },
      ];
    return [
      {
        kind: 'stalled',
        level: 'failing',
        ...extent,
        message: `${tally.path}: Deliveries are due, but the gateway is not attempting them.`,
        advice:
          "Check that the forwarder runs and that its queue trigger is enabled, and read its log. If other routes' workflows hold every concurrency slot, raise maxConcurrency.",
        command: ['doctor'],
      },
    ];
  });
  return found.flat();
}

export async function backlogProblems(context: HealthContext): Promise<HealthProblem[]> {
  const { surroundings } = context;
  const [all, stalls] = await Promise.all([
    mapLimited(context.waiting, 5, (tally) => examine(tally, context)),
    stallProblems(context),
  ]);
  const outages = (await mapLimited(surroundings.destinations, 5, (name) => outageOf(name, all, context))).flat();
  const ofTargets = await mapLimited(all, 5, async (waiting): Promise<HealthProblem[]> => {
    const { route, destination, path, failure, isPaused } = waiting;
    if (isPaused) return strandedByPause(waiting, context);
    const stall = stalls.find((one) => one.route === route && one.destination === destination && one.path === path);
    if (stall?.kind === 'stalled') return [];
    const isInOutage = outages.some((outage) => outage.destination === destination);
    // An outage explains all that waits for its destination, unless the destination has since been renamed. If there is
    // no outage, a proxy is refusing this target alone.
    const isExplained = isProxyRefusal(failure?.meaning)
      ? isInOutage
      : isOutage(waiting) && surroundings.destinations.includes(destination);
    if (failure && !isExplained) return [await targetProblem(waiting, failure, context)];
    return isInOutage || stall ? [] : slowProblems(waiting, context);
  });
  return [...outages, ...stalls, ...ofTargets.flat()];
}
