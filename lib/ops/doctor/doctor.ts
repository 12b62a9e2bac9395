import { collect } from '../../../lambda/async/collect.js';
import { mapLimited } from '../../../lambda/async/parallel.js';
import { lacksExecutionId } from '../../../lambda/model/delivery/delivery.js';
import { type Route, secretsOf } from '../../../lambda/model/routing/route.js';
import type { StoredRoute } from '../../../lambda/store/routes/routes.js';
import { describeProblem } from '../../config/problems.js';
import { bypassProblems } from '../../config/routes/target-rules.js';
import { listServedRoutes } from '../../store/served-routes.js';
import { IMMEDIATE_RESPONSE_NOTE, respondedImmediately } from '../advice/advice.js';
import { lacksBurstKey } from '../advice/burst-advice.js';
import { HOW_TO_ANSWER_WITH_ID, NEW_ENGINE_NOTE, ranOnNewEngine } from '../advice/execution-advice.js';
import { deadLetterQueueOf } from '../bulk/dead-letters.js';
import type { Installation } from '../connect/installation.js';
import { readDeliveries } from '../find/deliveries.js';
import { type Health, healthOf } from '../health/health.js';
import type { HealthProblem, ProblemKind } from '../health/problem.js';
import { extentOf } from '../health/wording.js';
import { routeLabel } from '../routes/route-label.js';
import { type Check, type CheckResult, type Finding, failed, problemsOrOk, runCheck, warning } from './checks.js';
import { checkLimits } from './limits-check.js';
import { checkApi, checkForwarder } from './reachability.js';
import { checkSecret } from './secret-check.js';
import { checkTriggers, syncAllTriggers } from './triggers-check.js';
import { checkWorkflows } from './workflows-check.js';

const CHECKED_FOR_BURST_KEY = 20;

/** The checks share these listings, so each is read once. If a listing fails, only the checks that call it fail. */
interface DoctorRun extends Installation {
  /** The first has the routes that someone has written, and the second also has their triggers. */
  listRoutes(): Promise<readonly StoredRoute[]>;
  servedRoutes(): Promise<readonly StoredRoute[]>;
  health(): Promise<Health>;
}

/** The read starts at the first call, so that a failure always has a caller to handle it. */
function memoise<Value>(read: () => Promise<Value>): () => Promise<Value> {
  let result: Promise<Value> | undefined;
  return () => {
    result ??= read();
    return result;
  };
}

/** Warns if a route needs to know when its workflow ends, but n8n's answer to its latest delivery did not allow that. */
async function responseModeWarning(installation: Installation, route: Route): Promise<CheckResult | undefined> {
  if (route.mode !== 'sync' && !route.orderBy && !route.split && route.waitFor !== 'execution') return undefined;
  const [latest] = await collect(readDeliveries(installation, { route: route.name }, 1), 1);
  if (latest && lacksExecutionId(latest))
    return warning(`${route.name}: its latest delivery was answered with no execution id. ${HOW_TO_ANSWER_WITH_ID}`);
  if (latest && ranOnNewEngine(latest)) return warning(`${route.name}: ${NEW_ENGINE_NOTE}`);
  return latest && respondedImmediately(latest) ? warning(`${route.name}: ${IMMEDIATE_RESPONSE_NOTE}`) : undefined;
}

/** A `by` that selects nothing turns `debounce` or `batch` off, and no delivery fails. */
async function burstKeyWarning(installation: Installation, route: Route): Promise<CheckResult | undefined> {
  const by = (route.debounce ?? route.batch)?.by;
  if (!by) return undefined;
  const deliveries = readDeliveries(installation, { route: route.name }, CHECKED_FOR_BURST_KEY);
  const latest = (await collect(deliveries, CHECKED_FOR_BURST_KEY)).filter(({ burst }) => burst);
  if (!latest[0] || !latest.every(lacksBurstKey)) return undefined;
  const count = new Set(latest.map(({ eventId }) => eventId)).size;
  return warning(
    `${route.name}: its latest ${count === 1 ? 'event' : `${count} events`} had no value for ${route.debounce ? 'debounce' : 'batch'}.by (${by}), and such an event goes to n8n alone. Compare the selector with an event. If you have just corrected it, this shows until the next event.`,
    ['deliveries', 'show', latest[0].id, '--body'],
  );
}

/** The check that reports each kind of problem in the health model. */
const CHECK_FOR: Readonly<Record<ProblemKind, string>> = {
  outage: 'backlog',
  unpublished: 'backlog',
  stranded: 'backlog',
  credentials: 'backlog',
  'attempts-failing': 'backlog',
  stalled: 'backlog',
  slow: 'backlog',
  scheduler: 'backlog',
  paused: 'routes',
  dead: 'queues',
  'failed-executions': 'executions',
  'executions-unseen': 'executions',
  'missing-secret': 'secrets',
  'triggers-unsynced': 'triggers',
  'trigger-refused': 'triggers',
  'trigger-blocked': 'triggers',
  'trigger-unregistered': 'triggers',
  refusals: 'senders',
  lost: 'senders',
  dropping: 'senders',
  ignoring: 'senders',
  'unknown-paths': 'senders',
  silent: 'senders',
  throttled: 'senders',
};

function resultOf(problem: HealthProblem): CheckResult {
  const { kind, level, route, workflowName, message, advice, command } = problem;
  const sentences = [
    route && kind !== 'paused' && kind !== 'missing-secret' && `${routeLabel(route, workflowName)}:`,
    message,
    extentOf(problem) && `(${extentOf(problem)})`,
    advice,
  ];
  const report = level === 'failing' ? failed : warning;
  return report(sentences.filter(Boolean).join(' '), command[0] === 'doctor' ? undefined : command);
}

async function problemsFor(check: string, run: DoctorRun): Promise<CheckResult[]> {
  return (await run.health()).problems.filter(({ kind }) => CHECK_FOR[kind] === check).map(resultOf);
}

const checkRoutes: Check<DoctorRun> = async (run) => {
  const { surroundings, listRoutes } = run;
  const all = await listRoutes();
  const unknownDestinations = all.flatMap(({ name, to }) =>
    to
      .filter(({ destination }) => !surroundings.destinations.includes(destination))
      .map(({ destination }) =>
        failed(`${name} goes to ${destination}, which is no longer deployed. Give it another target.`, [
          'routes',
          'edit',
          name,
          '--to',
          '<path>',
        ]),
      ),
  );
  const paused = await problemsFor('routes', run);
  const enabled = all.filter(({ disabled }) => !disabled).map((route) => [route.name, route] as const);
  const bypasses = [...bypassProblems(enabled, undefined)].map((problem) =>
    (problem.warning ? warning : failed)(describeProblem(problem)),
  );
  const responseModes = await mapLimited(all, 10, (route) => responseModeWarning(run, route));
  const burstKeys = await mapLimited(all, 10, (route) => burstKeyWarning(run, route));
  return problemsOrOk(
    [
      all.length === 0 && warning('there are none'),
      ...unknownDestinations,
      ...bypasses,
      ...paused,
      ...responseModes,
      ...burstKeys,
    ],
    `${all.length} in the table`,
  );
};

const checkSecrets: Check<DoctorRun> = async (run) => {
  const all = (await run.servedRoutes()).filter(({ disabled }) => !disabled);
  const names = [...new Set(all.flatMap(secretsOf))];
  const results = await mapLimited(names, 10, (name) => checkSecret(run, name, all));
  return problemsOrOk(
    [...(await problemsFor('secrets', run)), ...results.flat()],
    `all ${names.length} that senders need are usable`,
  );
};

const checkQueues: Check<DoctorRun> = async (run) => {
  const [{ queue, deadLetters }, dead] = await Promise.all([
    deadLetterQueueOf(run).depths(),
    problemsFor('queues', run),
  ]);
  return problemsOrOk(
    [deadLetters > 0 && warning(`the DLQ holds ${deadLetters}.`, ['dlq', 'list']), ...dead],
    `${queue} in the queue, and the DLQ is empty`,
  );
};

const checkBacklog: Check<DoctorRun> = async (run) => {
  const [partitions, report] = await Promise.all([run.store.backlog.partitions(), run.store.sweeps.latestReport()]);
  const waiting = partitions.length === 0 ? '0 waiting' : `${report?.backlog} waiting at the scheduler's last run`;
  return problemsOrOk(await problemsFor('backlog', run), waiting);
};

const checkExecutions: Check<DoctorRun> = async (run) => {
  const problems = await problemsFor('executions', run);
  return run.surroundings.apis ? problemsOrOk(problems, 'no delivered event has a failed execution') : problems;
};

const checkTaggedTriggers: Check<DoctorRun> = async (run) => [
  ...(await checkTriggers(run.store, await run.servedRoutes(), (await run.health()).problems)),
  ...(await problemsFor('triggers', run)),
];

const checkSenders: Check<DoctorRun> = async (run) =>
  problemsOrOk(
    await problemsFor('senders', run),
    'no route refuses or drops everything, or is silent for longer than it expects',
  );

/** Checks a gateway from end to end, without running a workflow. A check that fails does not stop the others. */
export async function diagnose(installation: Installation): Promise<Finding[]> {
  const { store } = installation;
  // If the forwarder cannot be asked, its own check says so.
  const synced = await syncAllTriggers(store).catch(() => []);
  const run: DoctorRun = {
    ...installation,
    listRoutes: memoise(() => store.routes.list()),
    servedRoutes: memoise(() => listServedRoutes(store)),
    health: memoise(() => healthOf(installation)),
  };
  const checks: Readonly<Record<string, Check<DoctorRun>>> = {
    api: checkApi,
    routes: checkRoutes,
    secrets: checkSecrets,
    queues: checkQueues,
    backlog: checkBacklog,
    limits: checkLimits,
    forwarder: checkForwarder,
    workflows: async (subject) => checkWorkflows(subject, await subject.listRoutes(), synced),
    triggers: checkTaggedTriggers,
    executions: checkExecutions,
    senders: checkSenders,
  };
  const findings = await Promise.all(Object.entries(checks).map(([name, check]) => runCheck(name, check, run)));
  return findings.flat();
}
