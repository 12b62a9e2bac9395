import { createHash, randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { mapLimited } from '../../lambda/async/parallel.js';
import { keyed } from './gateway.js';
import { STARTED, startReceiver } from './receiver.js';
import { numbers } from './senders.js';
import { soakOperator } from './soak-operator.js';
import { verdictOn } from './soak-verdict.js';
import { startTappedGateway } from './tapped-gateway.js';

const TARGETS = {
  single: ['/webhook/single'],
  fan: ['/webhook/left', '/webhook/right'],
  ordered: ['/webhook/ordered'],
  job: ['/webhook/job'],
  slow: ['/webhook/slow'],
};
const FAILURES = [
  { status: 503 },
  { status: 500, body: '{"message":"Error in workflow"}' },
  { status: 200, body: 'n8n is starting up. Please wait' },
  'reset',
];
const LANES = 8;
const MOST_AHEAD = 300;
const JOB_ITEMS = 5;
const TIMEOUT_SECONDS = 5;
const SLOW_CALL = 1500;
/** Each round of this many events has one pause, one streak of rejected ordered events, and redrives. */
const ROUND = 1000;
/** n8n rejects this many events of one key in a row. As many again follow, which it accepts. */
const STREAK = 4;
/** The senders and forwarders together want a little more concurrency than this, so some invocations are throttled. */
const LAMBDA_LIKE = { concurrency: 12, idleLimit: 1000 };

/** The same numbers from 0 to 1 for the same seed. Which call meets which number is up to the machine. */
function seeded(seed) {
  let count = 0;
  return () => createHash('sha256').update(`${seed} ${count++}`).digest().readUInt32BE() / 2 ** 32;
}

/**
 * Says what happens to one event: its route, how often n8n rejects it, and what the operator does before it is sent.
 * This depends only on the seed and the id, and even a short run gets each kind.
 */
function planOf(seed, events, id) {
  const length = Math.min(ROUND, events);
  const ofRound = seeded(`${seed} round ${Math.floor(id / length)}`);
  const positionIn = (from, to) => Math.floor(length * (from + (to - from) * ofRound()));
  const position = id % length;
  const streakStart = positionIn(0, 0.1);
  const streakStep = (position - streakStart) / LANES;
  const pausePosition = positionIn(0.3, 0.5);
  // A redrive waits for the streak's last rejection, so that it has several events of one key to keep in order.
  const redrive = [positionIn(0.5, 0.7), positionIn(0.7, 0.9)].includes(position) && {
    after: id - position + streakStart + (STREAK - 1) * LANES,
  };
  const random = seeded(`${seed} event ${id}`);

  if (Number.isInteger(streakStep) && streakStep >= 0 && streakStep < 2 * STREAK)
    return { route: 'ordered', rejections: streakStep < STREAK ? 1 : 0, redrive };
  const roll = random();
  const usual = roll < 0.02 ? 'job' : roll < 0.1 ? 'ordered' : roll < 0.2 ? 'fan' : 'single';
  const routes = Object.keys(TARGETS);
  return {
    route: id % 100 < 2 ? 'slow' : usual,
    // Jobs are few, so more of them are rejected. Some deliveries die a second time after they are redriven.
    rejections: random() < (usual === 'job' ? 0.4 : 0.02) ? 1 + Number(random() < 0.25) : 0,
    redrive,
    pause: position === pausePosition && {
      route: routes[Math.floor(random() * routes.length)],
      duration: 2000 + 3000 * random(),
    },
  };
}

function faultsFor(gateway, random, count, { rate, deaths, repair }) {
  const forwarderDeaths = [];
  const die = async ({ functionName }) => {
    if (functionName === 'forwarder') forwarderDeaths.push(Date.now());
    await gateway.functionNamed(functionName).kill();
    return 'fail';
  };
  const delayed = (call, DelaySeconds) => ({
    ...call.input,
    Entries: call.input.Entries.map((entry) => ({ ...entry, DelaySeconds })),
  });
  const anyCall = {
    'failed before': async () => (random() < 0.5 ? 'fail' : 'flake'),
    'failed after': (_, forward) => forward().then(() => (random() < 0.5 ? 'fail' : 'flake')),
  };
  const sends = {
    doubled: (_, forward) => forward().then(() => forward()),
    // Held back for longer than any run lasts.
    dropped: (call, forward) => forward(delayed(call, 900)),
    reordered: (call, forward) => forward(delayed(call, 1 + Math.floor(random() * 3))),
  };
  const dying = { 'died before': die, 'died after': (call, forward) => forward().then(() => die(call)) };

  gateway.intercept = (call, forward) => {
    if (!repair && call.functionName === 'scheduler' && call.service === 'sqs') return 'fail';
    const isSend = call.operation === 'SendMessageBatch';
    const kinds =
      random() < deaths ? dying : isSend && random() < 3 * rate ? sends : random() < rate ? anyCall : undefined;
    if (!kinds) return forward();
    const [name, inject] = Object.entries(kinds)[Math.floor(random() * Object.keys(kinds).length)];
    count(kinds === anyCall ? `${call.service} ${name}` : name);
    return inject(call, forward);
  };
  return forwarderDeaths;
}

/**
 * Runs events through the built bundles in the Lambda-like mode and under faults, while an operator pauses routes and
 * redrives the DLQ.
 */
export async function soak({ events, seed = 1, rate = 0.02, deaths = 0.0005, repair = true, patience = 45_000 }) {
  const random = seeded(seed);
  const faults = {};
  const count = (name) => {
    faults[name] = (faults[name] ?? 0) + 1;
  };

  const arrived = new Set();
  const rejected = new Map();
  const rejections = new Map();
  let slowCalls = 0;
  const receiver = await startReceiver({
    '*': async (request) => {
      const { path } = request;
      const event = request.json().id ?? request.json().items[0].id;
      arrived.add(event);
      if (random() < rate) {
        request.failed = true;
        count('n8n failed');
        return FAILURES[Math.floor(random() * FAILURES.length)];
      }
      const rejectedSoFar = rejections.get(`${event} ${path}`) ?? 0;
      const planned = planOf(seed, events, event).rejections;
      if (rejectedSoFar < planned) {
        rejections.set(`${event} ${path}`, rejectedSoFar + 1);
        // Each chunk of a job has a delivery id of its own, and `job_id` names the whole job.
        rejected.set(request.json().job_id ?? request.headers['x-gateway-delivery-id'], {
          event,
          path,
          deaths: planned,
        });
        Object.assign(request, { failed: true, rejected: true });
        return { status: 400, body: '{"error":"unknown field"}' };
      }
      if (TARGETS.slow.includes(path)) {
        slowCalls += 1;
        request.endedAt = request.at + SLOW_CALL;
        await sleep(SLOW_CALL);
        request.endedAt = Date.now();
      }
      return STARTED;
    },
  });
  const options = { ordered: { orderBy: 'body.lane' }, job: { split: { items: 'body.records', size: 2 } } };
  const gateway = await startTappedGateway(
    {
      repairAfterSeconds: 4,
      // The default for 30 slots would be far more forwarders than the account allows.
      limits: { forwarders: 5 },
      retry: { attempts: 50, spreadMinutes: 0.05 },
      destinations: { n8n: { url: receiver.url, timeoutSeconds: TIMEOUT_SECONDS, maxConcurrency: 30 } },
      routes: Object.fromEntries(
        Object.entries(TARGETS).map(([name, to]) => [name, keyed(to, { dedupe: 'body.id', ...options[name] })]),
      ),
    },
    { record: false, lambdaLike: LAMBDA_LIKE },
  );
  const forwarderDeaths = faultsFor(gateway, random, count, { rate, deaths, repair });
  const operator = soakOperator(gateway, rejected);

  const acknowledged = [];
  async function send(route, id, lane) {
    const padding = id % 50 === 0 ? randomBytes(40_000).toString('base64') : '';
    const body = JSON.stringify({
      id,
      lane,
      padding,
      records: route === 'job' ? numbers(JOB_ITEMS).map((item) => ({ id, item })) : undefined,
    });
    // Like a real sender, it tries until it is acknowledged, and now and then sends two copies at once.
    const copy = async () => {
      for (const tries of numbers(100)) {
        if ((await gateway.post(route, body)).status < 300) return true;
        await sleep(20 * tries);
      }
      return false;
    };
    if ((await Promise.all(numbers(random() < 0.1 ? 2 : 1).map(copy))).includes(true))
      acknowledged.push({ route, id, lane, body, paths: TARGETS[route], items: route === 'job' && JOB_ITEMS });
  }

  const outages = [];
  await mapLimited(numbers(LANES), LANES, async (lane) => {
    for (let id = lane; id < events; id += LANES) {
      // A backlog older than the repair time would be enqueued again and again, and hide lost messages.
      if (acknowledged.length - arrived.size > MOST_AHEAD) await sleep(500);
      const plan = planOf(seed, events, id);
      // Without the scheduler, nothing that a pause has held is ever sent, which would hide the effect of lost
      // messages.
      const pause = repair && plan.pause;
      if (pause) await operator.pause(pause.route, pause.duration);
      // Only this sender waits for the operator. The others go on.
      if (plan.redrive) {
        const deadline = Date.now() + patience;
        while (!rejections.has(`${plan.redrive.after} ${TARGETS.ordered[0]}`) && Date.now() < deadline)
          await sleep(200);
        await operator.redrive();
      }
      await send(pause ? pause.route : plan.route, id, lane);
      if (lane === 0 && id % 1000 === 96) {
        count('n8n down');
        outages.push(Date.now());
        await receiver.down();
        await sleep(1500);
        await receiver.up();
      }
    }
  });

  const redrivesUnderTraffic = operator.redrives;
  await operator.finish();

  const judge = () =>
    verdictOn({
      acknowledged,
      requests: receiver.requests,
      interruptions: [...forwarderDeaths, ...outages],
      replays: operator.replays,
    });
  let verdict = judge();
  for (let quietSince = Date.now(); Date.now() - quietSince < patience; ) {
    await sleep(1000);
    await operator.redrive();
    const next = judge();
    if (next.lost.length < verdict.lost.length) quietSince = Date.now();
    verdict = next;
    // Until nothing is pending, a repeat could still come.
    if (verdict.lost.length === 0 && (await gateway.deliveries({ state: 'pending' })).length === 0) break;
  }
  await operator.finish();
  // These tell a delivery that is stuck from one that is gone.
  const leftPending = {};
  for await (const { route, stage } of gateway.store.backlog.read())
    leftPending[`${route} ${stage}`] = (leftPending[`${route} ${stage}`] ?? 0) + 1;
  const leftInQueue = await gateway.store.queues.queue.depth();
  await gateway.stop();
  return {
    ...judge(),
    acknowledged: acknowledged.length,
    calls: receiver.requests.length,
    leftPending,
    leftInQueue,
    slowCalls,
    pauses: operator.pauses,
    redrives: operator.redrives,
    redrivesUnderTraffic,
    redriven: operator.replays.length,
    throttles: gateway.account.throttles,
    coldStarts: gateway.account.coldStarts,
    deadConnections: gateway.network.usedDead.length,
    faults,
    faultCount: Object.values(faults).reduce((sum, one) => sum + one, 0),
  };
}
