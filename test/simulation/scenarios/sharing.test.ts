// How routes and sync callers share a destination's concurrency slots.
import { describe, expect, test } from 'vitest';
import { numbers } from '../../support/senders.js';
import { figure, MINUTE, namesOf, route, routesFor, SECOND, start, useOfSlots, watchSlots } from './scenario.js';

const SLOW_CALL = 4000;
const ASK = route('ask', { mode: 'sync', deadlineSeconds: 2.2 });

async function answersTo(sim, count) {
  let answered = 0;
  for (const _ of numbers(count)) {
    await sim.runFor(500);
    answered += Number((await sim.post('ask')).status === 200);
  }
  return answered;
}

test('two events on each of 200 routes arrive within a minute of the end of a short outage', async () => {
  const names = namesOf(200);
  const sim = await start(routesFor(names));
  sim.workflows['*'] = () => ({ duration: 200 });
  sim.n8n.n8n.down = true;
  await sim.send(names, 400);
  await sim.runFor(5 * SECOND);
  sim.n8n.n8n.down = false;
  await sim.runFor(MINUTE);
  expect(figure('delivered', sim.inState('delivered').length)).toBe(400);
});

describe.each([
  [4, 200],
  [4, SLOW_CALL],
  [40, 1000],
])('with %i slots and calls of %i ms', (maxConcurrency, duration) => {
  test.each([1, 2, 10, 125, 1000])('a backlog on %i routes uses 90% of them', async (width) => {
    const names = namesOf(width);
    const sim = await start(routesFor(names), { maxConcurrency });
    sim.workflows['*'] = () => ({ duration });
    const slotsHeld = watchSlots(sim);
    await sim.send(names, Math.max(width, duration === SLOW_CALL ? 150 : 600));
    await sim.drain();
    expect(figure('held', useOfSlots(slotsHeld(), maxConcurrency))).toBeGreaterThanOrEqual(0.9);
    // A slot is held for a few AWS calls longer than n8n is busy in it.
    expect(figure('in a call', useOfSlots(sim.calls, maxConcurrency))).toBeGreaterThanOrEqual(0.88);
  });
});

test('with maxConcurrency 10, five slow calls do not keep a quick route waiting', async () => {
  const sim = await start({ ...route('slow'), ...route('quick') }, { maxConcurrency: 10 });
  sim.workflows['/webhook/slow'] = () => ({ duration: 25_000 });
  for (const _ of numbers(5)) await sim.post('slow').then(() => sim.runFor(SECOND));
  const sentAt = sim.now();
  await sim.post('quick');
  await sim.drain();
  expect(figure('wait', sim.callsTo('quick')[0].startedAt - sentAt)).toBeLessThan(SECOND);
});

describe('beside a backlog of slow calls', () => {
  async function startWithBacklog(routes, width = 1, durationOf = () => SLOW_CALL, seed = 1) {
    const names = namesOf(width);
    const sim = await start({ ...routesFor(names), ...routes }, {}, { seed });
    for (const name of names)
      sim.workflows[`/webhook/${name}`] = ({ body }) => ({ duration: durationOf(JSON.parse(body).n) });
    await sim.send(names, Math.max(60, 20 * width));
    return sim;
  }

  test("a quick route's 40 events do not wait for the backlog's 60", async () => {
    const slowCalls = [];
    for (const seed of numbers(21)) {
      const sim = await startWithBacklog(route('quick'), 1, undefined, seed);
      await sim.runUntil(() => sim.n8n.n8n.inFlight === 4);
      await sim.send('quick', 40);
      const before = sim.callsTo('r0').length;
      await sim.runUntil(() => sim.callsTo('quick').length === 40);
      slowCalls.push(sim.callsTo('r0').length - before);
      expect(sim.n8n.n8n.mostInFlight).toBe(4);
    }
    slowCalls.sort((a, b) => a - b);
    // In 10 s, each slot starts at most three slow calls. The quick route can lose its slot between two batches.
    expect(figure('median', slowCalls[10])).toBeLessThanOrEqual(9);
    expect(figure('most', slowCalls.at(-1))).toBeLessThanOrEqual(20);
  });

  test.each([
    [1, 'always', undefined],
    [1, 'only sometimes', (n) => (n % 3 === 0 ? 20 : SLOW_CALL)],
    [10, 'always', undefined],
    [100, 'always', undefined],
  ])(
    'on %i routes that are %s slow, every sync call is answered sooner than a slow call ends',
    async (width, _, durationOf) => {
      const sim = await startWithBacklog(ASK, width, durationOf);
      expect(figure('answered', await answersTo(sim, 24))).toBe(24);
      expect(sim.calls.length - 24).toBeGreaterThanOrEqual(6);
    },
  );

  test('a second slow backlog gets its share of the slots', async () => {
    const sim = await startWithBacklog(route('other'));
    sim.workflows['/webhook/other'] = () => ({ duration: SLOW_CALL });
    await sim.send('other', 20);
    await sim.runUntil(() => sim.callsTo('other').length > 0);
    const first = sim.calls.length;
    await sim.runUntil(() => sim.calls.length >= first + 12);
    const others = sim.calls.slice(first, first + 12).filter(({ path }) => path === '/webhook/other');
    expect(others.length).toBeGreaterThanOrEqual(4);
    expect(others.length).toBeLessThanOrEqual(8);
  });
});

test.each([
  ['maxConcurrency 1', { maxConcurrency: 1 }],
  ['a rate limit', { ratePerSecond: 1 }],
])('under %s, a flooded route starves neither another route nor a sync caller', async (_, limits) => {
  const sim = await start({ ...route('flood'), ...route('quiet'), ...ASK }, limits);
  sim.workflows['*'] = () => ({ duration: 40 });
  await sim.send('flood', 150);
  await sim.post('quiet');
  expect((await sim.post('ask')).status).toBe(200);
  await sim.runUntil(() => sim.callsTo('quiet').length === 1);
  expect(sim.callsTo('flood').length).toBeLessThan(130);
  await sim.drain();
  expect([sim.callsTo('flood').length, sim.n8n.n8n.mostInFlight]).toEqual([150, 1]);
});

test('a flood of sync callers leaves a slot for queued deliveries', async () => {
  const sim = await start({ ...route('ask', { mode: 'sync' }), ...route('quiet') });
  sim.workflows['*'] = () => ({ duration: 500 });
  void sim.send('ask', 300);
  await sim.runFor(3 * SECOND);
  const sentAt = sim.now();
  await sim.post('quiet');
  await sim.runUntil(() => sim.callsTo('quiet').length === 1);
  expect(figure('wait', sim.now() - sentAt)).toBeLessThan(3 * SECOND);
});

test('a destination that hangs does not starve another', async () => {
  const routes = { ...route('stuck'), fine: { to: { path: '/webhook/fine', destination: 'other' } } };
  routes.stuck.to = { path: '/webhook/stuck', destination: 'n8n' };
  const sim = await start(routes, { timeoutSeconds: 20 }, { config: { destinations: { other: {} } } });
  sim.workflows['*'] = () => ({ failure: 'hang' });
  await sim.send('stuck', 100);
  await sim.post('fine');
  expect(await sim.runUntil(() => sim.n8n.other.calls.length === 1, 3 * SECOND)).toBe(true);
  expect(sim.calls).toHaveLength(4);
});
