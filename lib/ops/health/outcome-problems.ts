// The deliveries that have ended badly: the dead ones, and those whose workflow failed after n8n had answered.

import { mapLimited } from '../../../lambda/async/parallel.js';
import { type Delivery, executionOf, failedAfterDelivery } from '../../../lambda/model/delivery/delivery.js';
import { isPerhapsOrphaned } from '../../../lambda/model/delivery/execution-check.js';
import { timeOf } from '../../../lambda/model/ids.js';
import { MINUTE } from '../../../lambda/model/time.js';
import { hasDeadLetter, hasRecentFailure } from '../../../lambda/store/deliveries/failures.js';
import { batchMembersOf } from '../../store/batches.js';
import { type FinishedTallies, type Tally, tallyOf } from '../../store/delivery-tallies.js';
import { isInSharedBatch, OVERTAKEN, overtakerOf, REPLAY_SENDS_ALONE } from '../advice/burst-advice.js';
import { adviceOn } from '../advice/execution-advice.js';
import { deadLetterQueueOf } from '../bulk/dead-letters.js';
import { iso } from '../find/records.js';
import type { HealthContext } from './context.js';
import { isInMaintenance } from './pause-problems.js';
import { type HealthProblem, subjectOf } from './problem.js';
import { unmatchedRunProblems } from './unmatched-run-problems.js';

const MAX_SCAN_SILENCE = 5 * MINUTE;
const MAX_CHECKED_FOR_NEWER = 20;

/** If a list was cut, one route's many deliveries could hide another's few, so each other route's latest are read too. */
async function withHidden(
  { tallies, isCut }: FinishedTallies,
  isListed: (delivery: Delivery) => boolean,
  { routes, latestOn }: HealthContext,
): Promise<readonly Tally[]> {
  if (!isCut) return tallies;
  const others = routes.filter(({ name }) => !tallies.some(({ route }) => route === name));
  const latest = await mapLimited(others, 5, ({ name }) => latestOn(name));
  return [...tallies, ...tallyOf(latest.flat().filter(isListed), true)];
}

async function endsOf({ sample }: Tally, { store }: HealthContext): Promise<(Delivery | undefined)[]> {
  const ids = [...sample.slice(0, 1), ...sample.slice(1).slice(-1)].map(({ id }) => id);
  const [oldest, newest = oldest] = await store.deliveries.getMany(ids);
  return [oldest, newest];
}

/** Under `debounce`, corrects the steps for failures that newer events have overtaken. It checks only the latest few. */
async function allowingForOvertaken(
  problem: HealthProblem,
  { route, sample, count, precision }: Tally,
  newest: Delivery | undefined,
  { store }: HealthContext,
): Promise<HealthProblem> {
  if (newest?.burst?.kind !== 'debounce') return problem;
  const checked = await store.deliveries.getMany(sample.slice(-MAX_CHECKED_FOR_NEWER).map(({ id }) => id));
  const overtaken = (await mapLimited(checked, 5, (one) => overtakerOf(store, one))).filter(Boolean).length;
  if (overtaken === 0) return problem;
  const isDead = problem.kind === 'dead';
  const remedy = isDead ? 'cancel' : 'dismiss';
  if (overtaken < count || precision)
    return {
      ...problem,
      advice: `${problem.advice} A replay does not send those that a newer event with the same key has overtaken, so ${remedy} those.`,
    };
  const selection = ['--route', route, ...(isDead ? ['--state', 'dead'] : ['--execution', 'failed'])];
  return {
    ...problem,
    message: `${problem.message} ${OVERTAKEN}`,
    advice:
      count === 1
        ? `The event cannot be sent again, so ${remedy} it.`
        : `None of these events can be sent again, so ${remedy} them.`,
    remedy,
    command: count === 1 ? ['deliveries', remedy, newest.id] : ['deliveries', 'list', ...selection],
  };
}

async function deadProblem(tally: Tally, isDlqEmpty: boolean, context: HealthContext): Promise<HealthProblem[]> {
  const [oldest, newest] = await endsOf(tally, context);
  if (!oldest || !newest) return [];
  const { meaning, action = '', remedy: named } = await adviceOn(newest, context);
  const remedy = named ?? 'replay';
  const dead = ['--route', tally.route];
  const next =
    remedy === 'reroute'
      ? { advice: 'Reroute them, or cancel those that should not run.', command: ['replay', ...dead, '--reroute'] }
      : remedy === 'cancel'
        ? { advice: action, command: ['deliveries', 'list', ...dead, '--state', 'dead'] }
        : {
            advice: `${action} Then replay them, or cancel those that should not run.`.trim(),
            command: ['replay', ...dead],
          };
  const problem: HealthProblem = {
    kind: 'dead',
    level: !isDlqEmpty && (await hasDeadLetter(context.store, tally.sample)) ? 'failing' : 'warning',
    ...subjectOf(tally),
    message: `${tally.path}: ${tally.count === 1 ? 'A delivery is dead.' : 'Deliveries are dead. The latest:'} ${meaning}`,
    remedy,
    since: iso(oldest.settledAt ?? timeOf(oldest.id)),
    ...next,
  };
  return [await allowingForOvertaken(problem, tally, newest, context)];
}

/** Dead deliveries that an operator has discarded from the DLQ have been seen, so they are only a warning. */
export async function deadProblems(context: HealthContext): Promise<HealthProblem[]> {
  const tallies = await withHidden(context.dead, ({ state }) => state === 'dead', context);
  if (tallies.length === 0) return [];
  // The DLQ's depth says nothing about one owner's routes.
  if (context.ownedRoutes) return (await mapLimited(tallies, 5, (tally) => deadProblem(tally, false, context))).flat();
  // A message that has yet to be sent counts as one that is in the DLQ.
  const isDlqEmpty = !context.owesDeadLetter && (await deadLetterQueueOf(context).depths()).deadLetters === 0;
  const problems = (await mapLimited(tallies, 5, (tally) => deadProblem(tally, isDlqEmpty, context))).flat();
  // Only a sample of each target's deliveries was read. If none of those explains the DLQ's messages, any target could.
  const isUnexplained = !isDlqEmpty && problems.every(({ level }) => level === 'warning');
  return isUnexplained ? problems.map((problem) => ({ ...problem, level: 'failing' })) : problems;
}

async function failedExecutionProblems(context: HealthContext): Promise<HealthProblem[]> {
  return mapLimited(
    await withHidden(context.failed, failedAfterDelivery, context),
    5,
    async (tally): Promise<HealthProblem> => {
      const [oldest, newest] = await endsOf(tally, context);
      const node = newest && executionOf(newest)?.node;
      const batch = newest && isInSharedBatch(newest) ? await batchMembersOf(context.store, newest) : undefined;
      const ofBatch = batch ? ` The latest was one run for a batch of ${batch.length} events.` : '';
      const problem: HealthProblem = {
        kind: 'failed-executions',
        level: (await hasRecentFailure(context.store, tally.sample)) ? 'failing' : 'warning',
        ...subjectOf(tally),
        message: `${tally.path}: The workflow failed after n8n had answered${node ? `, most recently at the node ${node}` : ''}. Nothing retries such a run.${ofBatch}`,
        advice: `Fix the workflow and replay the failed deliveries, or dismiss those that need not run again.${batch ? ` ${REPLAY_SENDS_ALONE}` : ''}`,
        remedy: 'replay',
        since: oldest && iso(timeOf(oldest.id)),
        command: ['deliveries', 'list', '--route', tally.route, '--execution', 'failed'],
      };
      return allowingForOvertaken(problem, tally, newest, context);
    },
  );
}

async function scanProblems(
  destination: string,
  secret: string,
  { store, pauses, now }: HealthContext,
): Promise<HealthProblem[]> {
  if (isInMaintenance(destination, pauses)) return [];
  const report = await store.executionScans.latestReport(destination);
  const problem = { kind: 'executions-unseen', destination, events: 0, command: ['doctor'] } as const;
  if (!report)
    return [
      {
        ...problem,
        level: 'warning',
        message: `${destination} has not been scanned for failed executions yet. That takes up to a minute.`,
      },
    ];
  if (report.at < now - MAX_SCAN_SILENCE)
    return [
      {
        ...problem,
        level: 'failing',
        since: iso(report.at),
        message: `${destination} is not being scanned for failed executions.`,
        advice: "Read the forwarder's log.",
      },
    ];
  if (!report.problem) return [];
  const message = `Failed executions in ${destination} may have been missed: ${report.problem}.`;
  const ifKey =
    report.problem.includes(`"${secret}"`) &&
    ({ secret, remedy: 'secret', command: ['secrets', 'set', secret, '--force'] } as const);
  return [{ ...problem, level: 'failing', since: iso(report.problemSince ?? report.at), message, ...ifKey }];
}

/** The deliveries of one target all have the same problem, so this looks at the oldest of each. */
async function waitProblems({ store, running, pauses }: HealthContext): Promise<HealthProblem[]> {
  const found = await mapLimited(running, 5, async (tally): Promise<HealthProblem[]> => {
    if (isInMaintenance(tally.destination, pauses)) return [];
    const id = tally.sample[0]?.id ?? '';
    const awaiting = (await store.deliveries.get(id))?.awaiting;
    if (!awaiting?.problem) return [];
    const problem = { kind: 'executions-unseen', ...subjectOf(tally) } as const;
    if (isPerhapsOrphaned(awaiting)) {
      const advice = 'Look at the run in n8n. If it is making no progress, replay its delivery.';
      const about = { events: 1, precision: undefined, command: ['deliveries', 'show', id] };
      return [{ ...problem, level: 'warning', message: `${tally.path}: ${awaiting.problem}.`, advice, ...about }];
    }
    const message = `${tally.path}: The gateway cannot see executions end, so their deliveries stay pending: ${awaiting.problem}.`;
    return [{ ...problem, level: 'failing', message, command: ['doctor'] }];
  });
  return found.flat();
}

export async function executionProblems(context: HealthContext): Promise<HealthProblem[]> {
  const scans = Object.entries(context.surroundings.apis ?? {}).map(([name, { secret }]) =>
    scanProblems(name, secret, context),
  );
  const failures = [failedExecutionProblems(context), unmatchedRunProblems(context)];
  return (await Promise.all([...scans, waitProblems(context), ...failures])).flat();
}
