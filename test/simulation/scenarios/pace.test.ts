// The limits on calls to n8n, and what keeping them costs.
import { describe, expect, test } from 'vitest';
import { numbers } from '../../support/senders.js';
import { figure, MINUTE, route, SECOND, start } from './scenario.js';

/** One DynamoDB item takes this many units a second. */
const ITEM_LIMITS = { write: 1000, read: 3000 };

/** Counts the units of each item of a semaphore. The result gives the calls a second that the busiest item allows. */
function meter(sim, name) {
  const units = new Map();
  sim.dynamo.onUnits = (_table, pk, _sk, kind, count) => {
    const key = `${kind} ${pk}`;
    if (pk.startsWith(`turns#${name}`)) units.set(key, (units.get(key) ?? 0) + count / ITEM_LIMITS[kind]);
  };
  return () => Math.round(sim.calls.length / Math.max(...units.values()));
}

test('a burst of 1,000 with maxConcurrency 2 never has more than 2 in flight, and each arrives on its first attempt', async () => {
  const sim = await start(route('burst'), { maxConcurrency: 2 });
  await sim.send('burst', 1000);
  await sim.drain();
  expect(sim.n8n.n8n.mostInFlight).toBe(2);
  expect([sim.calls.length, new Set(sim.calls.map(({ body }) => body)).size]).toEqual([1000, 1000]);
  expect(sim.calls.filter(({ headers }) => headers['x-gateway-attempt'] !== '1')).toEqual([]);
  expect(sim.sqs.messages(sim.resources.deadLetterQueueUrl)).toEqual([]);
});

test('ratePerSecond holds across instances, and is reached', async () => {
  const sim = await start(route('rated'), { ratePerSecond: 10 });
  await sim.send('rated', 301);
  await sim.drain();
  const time = sim.calls.at(-1).startedAt - sim.calls[0].startedAt;
  expect(time).toBeGreaterThan(29_900);
  expect(time).toBeLessThan(33_000);
});

describe.each([0.01, 0.1, 0.4, 2])('a ratePerSecond of %f is reached', (ratePerSecond) => {
  test.each([
    ['single events', {}, 30],
    ['one ordering group', { orderBy: 'body.key' }, 30],
    ['one job', { split: { items: 'body.items', size: 1 } }, 1],
  ])('by %s', async (_, options, events) => {
    const sim = await start(route('rated', options), { ratePerSecond });
    await sim.send('rated', events, () => ({ key: 'a', items: numbers(30) }));
    await sim.drain();
    const reached = (29 * SECOND) / (sim.calls[29].startedAt - sim.calls[0].startedAt);
    expect(figure('share', reached / ratePerSecond)).toBeGreaterThan(0.9);
  });
});

describe("DynamoDB's limits on one item allow 500 calls a second", () => {
  async function flood(maxConcurrency) {
    const sim = await start(route('flood'), { maxConcurrency });
    const ceiling = meter(sim, 'destination');
    // Each slot is then used 500 times a second in all, or as often as the gateway can.
    sim.workflows['*'] = () => ({ duration: 2 * maxConcurrency });
    await sim.send('flood', Math.max(500, 10 * maxConcurrency));
    await sim.drain();
    const reached = (SECOND * sim.calls.length) / (sim.now() - sim.calls[0].startedAt);
    return { ceiling: figure('ceiling', ceiling()), reached: figure('reached', Math.round(reached)) };
  }

  test.each([5, 14, 57, 200])('with maxConcurrency %i', async (maxConcurrency) => {
    expect((await flood(maxConcurrency)).ceiling).toBeGreaterThanOrEqual(500);
  });

  test.each([1, 4])('or, with maxConcurrency %i, far more than the slots themselves allow', async (maxConcurrency) => {
    const { ceiling, reached } = await flood(maxConcurrency);
    expect(ceiling).toBeGreaterThan(2 * reached);
  });

  test.each([1, 100, 500])('with %i sync callers', async (waiters) => {
    const config = { limits: { waiters } };
    const sim = await start(route('ask', { mode: 'sync' }), { maxConcurrency: 200 }, { config });
    const ceiling = meter(sim, 'waiters');
    sim.workflows['*'] = () => ({ duration: Math.min(2 * waiters, 400) });
    const caller = async () => {
      for (const _ of numbers(Math.ceil(1000 / waiters))) await sim.request('ask');
    };
    await sim.world.clock.driving(Promise.all(numbers(waiters).map((n) => sim.world.clock.sleep(2 * n).then(caller))));
    expect(figure('ceiling', ceiling())).toBeGreaterThanOrEqual(500);
  });
});

describe('a circuit', () => {
  test('probes a destination that is down sparingly, and lets its backlog go when it is back', async () => {
    const sim = await start(route('flaky'));
    sim.workflows['*'] = () => ({ status: 503 });
    await sim.send('flaky', 40);
    await sim.runFor(4 * SECOND);
    const whileDown = sim.calls.length;
    expect(whileDown).toBeLessThan(20);
    sim.workflows['*'] = () => ({ duration: 150 });
    await sim.drain(30 * SECOND);
    const [probe, first] = sim.calls.slice(whileDown);
    expect(first.startedAt).toBeGreaterThanOrEqual(probe.endedAt);
  });

  test.each([1, 2, 3, 4, 5])('leaves nothing for repair when it closes after a long outage (seed %i)', async (seed) => {
    const sim = await start(route('held'), {}, { seed, config: { repairAfterSeconds: 3600 } });
    sim.n8n.n8n.down = true;
    await sim.send('held', 200);
    await sim.runFor(3 * MINUTE);
    sim.n8n.n8n.down = false;
    // The sweeps come so often that one meets forwarders which still have the open circuit in their caches.
    for (const _ of numbers(300)) await sim.sweep().then(() => sim.runFor(200));
    expect(figure('left', sim.pending())).toBe(0);
  });
});

test('a pause accepts and holds, with no attempt and no dead letter, and a resume lets the backlog go', async () => {
  const sim = await start(route('held'));
  await sim.operator.pause('held');
  await sim.send('held', 12);
  await sim.runFor(10 * MINUTE);
  expect(sim.inState('pending').map(({ attempts }) => attempts)).toEqual(Array(12).fill(0));
  await sim.operator.resume('held');
  await sim.drain(65 * SECOND);
  expect(sim.calls).toHaveLength(12);
});
