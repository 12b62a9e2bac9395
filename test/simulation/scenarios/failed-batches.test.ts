// What becomes of a batch that fails, and of one that an operator changes.
import { expect, test } from 'vitest';
import { numbers } from '../../support/senders.js';
import { startWith, WITH_API } from './burst-scenario.js';
import { MINUTE, SECOND } from './scenario.js';

const BATCH = { batch: { seconds: 1 } };
const SHORT_HORIZON = { config: { retry: { horizonHours: 1 } } };
const alone = (count) => numbers(count).map((n) => [n]);
const ranIn = (sim) => sim.received().filter((_, at) => sim.calls[at].ran);

test('a replay finds the event that the workflow rejects, and delivers the others', async () => {
  const sim = await startWith({ batch: { seconds: 1 } });
  sim.workflows['*'] = ({ body }) => ({ status: body.includes('{"n":2}') ? 400 : 200 });
  await sim.type(4);
  await sim.finish();
  expect(sim.inState('dead')).toHaveLength(4);
  await sim.operator.replay();
  await sim.finish();
  expect(sim.received()).toEqual([[0, 1, 2, 3], [0], [1], [2], [3]]);
  expect(sim.states()).toEqual(['delivered', 'delivered', 'dead', 'delivered']);
});

test.each([0, 1])('a cancel of event %i that races with the call says truly whether it was in time', async (n) => {
  const sim = await startWith({ batch: { seconds: 100, size: 3 } });
  const outcomes = new Set();
  for (const round of numbers(60)) {
    await sim.type(2, 50);
    const [first, ids] = [3 * round, sim.idsOf(3 * round + n)];
    // The third event fills the batch, and each round starts the command a little later.
    let cancelling;
    sim.after(round, () => {
      cancelling = sim.operator.cancel(ids).result;
    });
    await sim.type(1, 10 * SECOND);
    const wasSent = sim.received().some((batch) => batch.includes(first + n));
    expect([(await cancelling).done, sim.deliveryOf(first + n).state]).toEqual(
      wasSent ? [0, 'delivered'] : [1, 'cancelled'],
    );
    outcomes.add(wasSent);
    if (sim.pending() > 0) await sim.operator.cancel({ route: 'chat' });
  }
  expect(outcomes.size).toBe(2);
});

test('an execution that fails after the delivery marks every member', async () => {
  const sim = await startWith({ batch: { seconds: 1 } }, WITH_API);
  sim.workflows['*'] = () => ({ runFor: SECOND, endsAs: 'error' });
  await sim.type(3);
  await sim.runFor(3 * MINUTE);
  const lists = sim.inState('delivered').map(({ backlog }) => backlog?.split('#')[0]);
  expect(lists).toEqual(['failed', 'failed', 'failed']);
});

/** Events 0 to 2 are in a batch that waits for its second attempt, and event 3 waits behind it. */
async function betweenAttempts(hasRun) {
  const sim = await startWith(BATCH);
  const failure = hasRun ? { status: 429, headers: { 'retry-after': '600' } } : { failure: 'unpublished' };
  sim.workflows['*'] = () => failure;
  await sim.type(3);
  await sim.runFor(5 * SECOND);
  await sim.type(1, 2 * SECOND);
  await sim.operator.pause('chat');
  await sim.runFor(5 * SECOND);
  const before = sim.calls.length;
  return Object.assign(sim, {
    async laterCalls() {
      sim.workflows['*'] = undefined;
      await sim.operator.resume('chat');
      await sim.finish();
      return sim.received().slice(before);
    },
  });
}

test.each([
  ['cancel', 0, true, 1, [[1], [2], [3]]],
  ['cancel', 0, false, 1, [[1, 2, 3]]],
  ['cancel', 1, true, 1, [[0, 2], [3]]],
  ['replay', 0, true, 3, alone(4)],
  ['replay', 1, true, 3, alone(4)],
  ['replay', 1, false, 3, [numbers(4)]],
  ['reroute', 0, true, 1, alone(4)],
  ['reroute', 1, true, 1, [[0, 2], [1], [3]]],
])(
  'between two attempts, a %s of event %i (has run: %s) changes %i, and leads to %j',
  async (verb, n, hasRun, done, calls) => {
    const sim = await betweenAttempts(hasRun);
    expect((await sim.operator[verb](sim.idsOf(n))).done).toBe(done);
    expect(await sim.laterCalls()).toEqual(calls);
  },
);

test('a cancelled batch keeps its events and their attempts, and a replay sends each alone', async () => {
  const sim = await betweenAttempts(true);
  const batch = sim.deliveryOf(0).id;
  expect((await sim.operator.cancel({ batch })).done).toBe(3);
  const rows = await sim.operator.list({ batch });
  expect(rows).toMatchObject(numbers(3).map(() => ({ state: 'cancelled', attempts: 1, lastStatus: 429 })));
  expect((await sim.operator.replay({ batch, state: 'cancelled' })).done).toBe(3);
  expect(await sim.laterCalls()).toEqual(alone(4));
});

test('a replay that is killed at any of its calls, and is run again, still sends each event alone', async () => {
  let [rounds, wasKilled] = [0, true];
  for (; wasKilled; rounds += 1) {
    const sim = await betweenAttempts(true);
    let calls = 0;
    sim.intercept = ({ role }) => role === 'operator' && calls++ === rounds && { kill: 'before' };
    wasKilled = (await sim.operator.replay(sim.idsOf(1))).killed;
    sim.intercept = undefined;
    if (wasKilled) await sim.operator.replay(sim.idsOf(1));
    expect(await sim.laterCalls()).toEqual(alone(4));
  }
  expect(rounds).toBeGreaterThan(10);
});

const failures = {
  'is being retried': [{ status: 500 }, 'pending'],
  'is dead': [{ status: 400 }, 'dead'],
  'has a failed execution': [{ runFor: SECOND, endsAs: 'error' }, 'delivered'],
};
test.each(Object.keys(failures))('naming only a batch that %s replays its events one by one', async (how) => {
  const sim = await startWith(BATCH, WITH_API);
  const [failure, state] = failures[how];
  sim.workflows['*'] = () => failure;
  await sim.type(3, 10);
  await sim.runFor(3 * MINUTE);
  expect(sim.states()).toEqual([state, state, state]);
  const [before, filter] = [sim.calls.length, { batch: sim.deliveryOf(0).id, state: undefined }];
  sim.workflows['*'] = undefined;
  expect((await sim.operator.replay(filter)).done).toBe(3);
  await sim.finish();
  expect(sim.received().slice(before)).toEqual(alone(3));
  expect((await sim.operator.replay(filter)).done).toBe(0);
});

async function whileRunning(runFor, size = 3) {
  const sim = await startWith({ batch: { seconds: 5, size }, waitFor: 'execution' }, WITH_API);
  sim.workflows['*'] = () => ({ runFor });
  await sim.send('chat', size);
  await sim.runUntil(() => sim.calls.length > 0);
  await sim.runFor(500);
  return sim;
}

test('while its execution runs, only a whole batch can be cancelled or rerouted by force', async () => {
  const sim = await whileRunning(5 * MINUTE);
  const batch = sim.calls[0].id;
  for (const verb of ['cancel', 'reroute'])
    for (const n of numbers(3))
      await expect(sim.operator[verb]({ ...sim.idsOf(n), force: true })).rejects.toThrow(`${verb} the whole batch`);
  expect((await sim.operator.cancel({ batch, force: true })).done).toBe(3);
  await sim.runFor(10 * MINUTE);
  expect([sim.calls.length, sim.inState('cancelled').length]).toEqual([1, 3]);
});

test('a forced cancel that the end of the execution overtakes counts nothing as cancelled', async () => {
  const sim = await whileRunning(4 * SECOND, 300);
  expect((await sim.operator.cancel({ batch: sim.calls[0].id, force: true })).done).toBe(0);
  await sim.finish();
  const rows = await sim.operator.list();
  expect(rows).toMatchObject(Array(300).fill({ state: 'delivered', attempts: 1, execution: { status: 'success' } }));
});

test('a batch still lists an event that was cancelled before its latest attempt', async () => {
  const sim = await betweenAttempts(true);
  await sim.operator.cancel(sim.idsOf(1));
  await sim.laterCalls();
  const rows = await sim.operator.list({ batch: sim.deliveryOf(0).id });
  expect(rows.map(({ state }) => state)).toEqual(['delivered', 'cancelled', 'delivered']);
});

test('a call that was interrupted still counts as run after later attempts that did not run', async () => {
  const sim = await startWith(BATCH);
  sim.workflows['*'] = () => ({ duration: 5 * SECOND });
  await sim.type(3, 10);
  await sim.runUntil(() => sim.calls.length > 0);
  sim.stopForwarding(3 * MINUTE);
  sim.intercept = ({ role }) => role === 'forwarder' && { kill: 'before' };
  await sim.runFor(2 * MINUTE);
  sim.intercept = undefined;
  sim.workflows['*'] = () => ({ failure: 'unpublished' });
  await sim.operator.replay(sim.idsOf(0));
  await sim.runFor(4 * MINUTE);
  await sim.type(2, 10);
  await sim.operator.cancel(sim.idsOf(1, 2));
  await sim.operator.reroute({ state: 'pending' });
  sim.workflows['*'] = undefined;
  await sim.finish();
  expect(ranIn(sim)).toEqual([numbers(3), [0], [3, 4]]);
});

test('a reroute into batches adds no event to an id that the workflow has run', async () => {
  const sim = await startWith({});
  sim.workflows['*'] = () => sim.calls.length === 0 && { status: 400 };
  await sim.type(1, SECOND);
  await sim.operator.pause('chat');
  await sim.runFor(MINUTE);
  await sim.type(3);
  sim.setRoute('chat', { to: '/webhook/chat', ...BATCH });
  await sim.operator.reroute({ state: undefined });
  await sim.operator.resume('chat');
  await sim.finish();
  expect(sim.received()).toEqual([[0], [0], [1, 2, 3]]);
});

test('a batch that ran once, and then died in an outage, is replayed one by one', async () => {
  const sim = await startWith(BATCH, {}, SHORT_HORIZON);
  sim.workflows['*'] = () => ({ failure: sim.calls.length === 0 ? 'reset' : 'unpublished' });
  await sim.type(3);
  await sim.drain(300 * MINUTE);
  sim.workflows['*'] = undefined;
  await sim.operator.replay();
  await sim.finish();
  expect(ranIn(sim)).toEqual([numbers(3), ...alone(3)]);
});

test('replayed events that never ran form full batches', async () => {
  const sim = await startWith({ batch: { seconds: 1, size: 100 } });
  await sim.operator.pause('chat');
  await sim.send('chat', 200);
  await sim.operator.cancel();
  await sim.operator.resume('chat');
  await sim.runFor(3 * MINUTE);
  await sim.operator.replay({ state: 'cancelled' });
  await sim.finish();
  expect(sim.received().map(({ length }) => length)).toEqual([100, 100]);
});
