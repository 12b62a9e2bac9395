// Operators' commands that race with the functions, or are killed halfway.
import { expect, test } from 'vitest';
import { numbers } from '../../support/senders.js';
import { figure, MINUTE, route, SECOND, start } from './scenario.js';

const deadLettersIn = (sim) => sim.sqs.messages(sim.resources.deadLetterQueueUrl);

async function startWithDead(count, intercept) {
  const sim = await start(route('orders'));
  sim.workflows['*'] = () => ({ status: 400 });
  sim.intercept = intercept?.(sim);
  await sim.send('orders', count);
  await sim.drain();
  await sim.runFor(SECOND);
  sim.workflows['*'] = () => ({});
  return sim;
}

const dlqFailsAfter =
  (messages) =>
  (sim) =>
  ({ operation, input }) =>
    operation === 'SendMessage' &&
    input.QueueUrl === sim.resources.deadLetterQueueUrl &&
    deadLettersIn(sim).length >= messages && { fail: 'before' };

test.each([0, 60])('status counts 100 dead deliveries when the DLQ has %i', async (messages) => {
  const sim = await startWithDead(100, dlqFailsAfter(messages));
  const { problems } = await sim.operator.health();
  expect(problems).toMatchObject([{ kind: 'dead', level: 'failing', events: 100 }]);
});

test('a replay finds the dead deliveries whose DLQ messages have not been sent', async () => {
  const sim = await startWithDead(100, dlqFailsAfter(60));
  expect(deadLettersIn(sim).length).toBeLessThan(70);
  expect(figure('replayed', (await sim.operator.replay()).replayed)).toBe(100);
  await sim.drain();
  expect([sim.inState('delivered').length, deadLettersIn(sim)]).toEqual([100, []]);
});

test('a cancel that is killed before it has cleared the DLQ is finished by running it again', async () => {
  const sim = await startWithDead(30);
  sim.intercept = ({ operation }) => operation === 'ReceiveMessage' && { kill: 'before' };
  expect(await sim.operator.cancel({ state: 'dead' })).toEqual({ killed: true });
  expect([sim.inState('cancelled').length, deadLettersIn(sim).length]).toEqual([30, 30]);
  sim.intercept = undefined;
  await sim.operator.cancel({ state: 'dead' });
  expect(deadLettersIn(sim)).toEqual([]);
});

/** The group's first event is dead, and its route has just been called, so a forwarder has its pauses in its cache. */
async function startWithDeadMember() {
  const sim = await start(route('ordered', { orderBy: 'body.key' }));
  sim.workflows['*'] = () => (sim.calls.length === 0 ? { status: 400 } : { duration: 2000 });
  await sim.post('ordered', { key: 'a', n: 0 });
  await sim.drain();
  await sim.runFor(200);
  return sim;
}

const orderOf = (sim) => sim.calls.map(({ body }) => JSON.parse(body).n);

test('a replay just after a pause does not run beside the member that a forwarder is about to send', async () => {
  const sim = await startWithDeadMember();
  let isHeld = false;
  sim.intercept = ({ role, operation, input }) => {
    if (isHeld || role !== 'forwarder' || operation !== 'PutItem' || !input.Item.lease) return undefined;
    isHeld = true;
    return { delay: 4000 };
  };
  await sim.post('ordered', { key: 'a', n: 1 });
  await sim.runUntil(() => isHeld);
  await sim.operator.pause('ordered');
  await sim.operator.replay();
  await sim.runFor(3200);
  await sim.operator.resume('ordered');
  await sim.sweep();
  await sim.drain();
  expect([orderOf(sim), sim.n8n.n8n.mostInFlight]).toEqual([[0, 1, 0], 1]);
});

test('on a paused route, a replayed delivery goes before the later members that have had no attempt', async () => {
  const sim = await startWithDeadMember();
  await sim.operator.pause('ordered');
  await sim.runFor(5 * SECOND);
  for (const n of numbers(3)) await sim.post('ordered', { key: 'a', n: n + 1 });
  await sim.runFor(5 * SECOND);
  await sim.operator.replay();
  await sim.operator.resume('ordered');
  await sim.drain();
  expect(orderOf(sim)).toEqual([0, 0, 1, 2, 3]);
});

test('a pause holds a delivery that is already waiting for a slot', async () => {
  const sim = await start({ ...route('slow'), ...route('held') }, { maxConcurrency: 1, timeoutSeconds: 60 });
  sim.workflows['*'] = () => ({ duration: 40 * SECOND });
  for (const name of ['slow', 'held']) await sim.post(name).then(() => sim.runFor(3 * SECOND));
  await sim.operator.pause('held');
  await sim.runFor(120 * SECOND);
  expect(sim.callsTo('held')).toEqual([]);
});

test('a head that is replayed together with an older member goes after it', async () => {
  const sim = await startWithDeadMember();
  sim.workflows['*'] = () => (sim.calls.length === 1 ? { status: 429, headers: { 'retry-after': '600' } } : {});
  await sim.post('ordered', { key: 'a', n: 1 });
  await sim.runFor(5 * SECOND);
  await sim.operator.replay({ ids: sim.calls.map(({ id }) => id) });
  await sim.drain();
  expect(orderOf(sim)).toEqual([0, 1, 0, 1]);
});

test.each([
  ['ids', (id) => ({ ids: [id] })],
  ['filter', () => ({ route: 'ordered', search: 'mistake' })],
])('a cancel that is killed before it wakes the group is finished by a run with the same %s', async (_, select) => {
  const sim = await start(route('ordered', { orderBy: 'body.key' }));
  sim.workflows['*'] = ({ body }) =>
    JSON.parse(body).n === 0 ? { status: 429, headers: { 'retry-after': '3600' } } : {};
  await sim.post('ordered', { key: 'a', n: 0, note: 'mistake' });
  await sim.runFor(SECOND);
  await sim.post('ordered', { key: 'a', n: 1 });
  await sim.runFor(100 * MINUTE);
  const selection = select(sim.calls[0].id);
  sim.intercept = ({ role, operation }) =>
    role === 'operator' && operation.startsWith('SendMessage') && { kill: 'before' };
  expect(await sim.operator.cancel(selection)).toEqual({ killed: true });
  sim.intercept = undefined;
  await sim.runFor(5 * MINUTE);
  expect(orderOf(sim)).not.toContain(1);
  await sim.operator.cancel(selection);
  await sim.drain(5 * SECOND);
  expect(orderOf(sim).at(-1)).toBe(1);
});

test('a replay during a pause goes ahead of a later member that is still waiting for a slot', async () => {
  const sim = await start({ ...route('ordered', { orderBy: 'body.key' }), ...route('slow') }, { maxConcurrency: 1 });
  sim.workflows['/webhook/ordered'] = () => (sim.calls.length === 0 ? { status: 400 } : {});
  sim.workflows['/webhook/slow'] = () => ({ duration: 25_000 });
  await sim.post('ordered', { key: 'a', n: 0 });
  await sim.drain();
  await sim.post('slow');
  await sim.runFor(SECOND);
  await sim.post('ordered', { key: 'a', n: 1 });
  await sim.runFor(3 * SECOND);
  await sim.operator.pause('ordered');
  await sim.runFor(5 * SECOND);
  await sim.operator.replay();
  await sim.runFor(5 * SECOND);
  await sim.operator.resume('ordered');
  await sim.drain();
  expect(orderOf({ calls: sim.callsTo('ordered') })).toEqual([0, 0, 1]);
});
