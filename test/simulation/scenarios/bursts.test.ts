// Routes with `debounce` or `batch`.
import { describe, expect, test } from 'vitest';
import { numbers } from '../../support/senders.js';
import { startWith, WITH_API } from './burst-scenario.js';
import { figure, MINUTE, SECOND } from './scenario.js';

const KINDS = ['debounce', 'batch'];

/** What n8n should get for these bursts. */
const callsFor = (kind, ...bursts) => bursts.map((burst) => (kind === 'batch' ? burst : burst.slice(-1)));

const writesOf = ({ world: { calls } }) => calls.PutItem + (calls.UpdateItem ?? 0) + (calls.DeleteItem ?? 0);
const callsOf = ({ world }) => Object.values(world.calls).reduce((sum, count) => sum + count, 0);
const queued = (sim) => sim.sqs.messages(sim.resources.queueUrl).length;

describe.each(KINDS)('%s', (kind) => {
  test.each([0.5, 5, 59, 90, 170, 200, 600, 3600])('a wait of %d s is kept to within a second', async (seconds) => {
    const sim = await startWith({ [kind]: { seconds } });
    await sim.type(3, 0.4 * seconds * SECOND);
    await sim.drain(120 * MINUTE);
    expect(sim.received()).toEqual(callsFor(kind, [0, 1, 2]));
    const late = figure('ms late', sim.calls[0].startedAt - sim.deliveryOf(2).createdAt - seconds * SECOND);
    expect(late).toBeGreaterThanOrEqual(0);
    expect(late).toBeLessThan(1200);
    await sim.finish();
  });

  test('each key has bursts of its own, and an event without a key is sent at once', async () => {
    const sim = await startWith({ [kind]: { by: 'body.key' } });
    for (const key of ['a', 'b', undefined, 'a', 'b']) await sim.type(1, SECOND, { key });
    expect(sim.received()).toEqual([[2]]);
    await sim.finish();
    expect(sim.received()).toEqual(callsFor(kind, [2], [0, 3], [1, 4]));
  });

  test('in a steady stream, no event waits for longer than maxSeconds', async () => {
    const sim = await startWith({ [kind]: { seconds: 5, maxSeconds: 20 } });
    await sim.type(40, 3 * SECOND);
    await sim.finish();
    const bursts = numbers(6).map((at) => numbers(40).slice(7 * at, 7 * at + 7));
    expect(sim.received()).toEqual(callsFor(kind, ...bursts));
    const waits = bursts.map(([first], at) => sim.calls[at].startedAt - sim.deliveryOf(first).createdAt);
    expect(figure('longest wait', Math.max(...waits))).toBeLessThan(21_200);
  });

  test('a steady stream keeps its pace when its queue message has been received too often', async () => {
    const sim = await startWith({ [kind]: { seconds: 1, maxSeconds: 10 } });
    await sim.type(1900, 700);
    await sim.finish();
    const gaps = sim.calls.slice(1).map(({ startedAt }, at) => startedAt - sim.calls[at].startedAt);
    expect(figure('longest gap', Math.max(...gaps))).toBeLessThan(12 * SECOND);
  });

  test('an event that arrives during a call starts the next burst', async () => {
    const sim = await startWith({ [kind]: { seconds: 5 } });
    sim.workflows['*'] = () => ({ duration: 3 * SECOND });
    await sim.type(2);
    await sim.runUntil(() => sim.calls.length === 1);
    await sim.type(2, SECOND);
    await sim.finish();
    expect(sim.received()).toEqual(callsFor(kind, [0, 1], [2, 3]));
    expect(sim.calls[1].startedAt - sim.deliveryOf(3).createdAt).toBeLessThan(6200);
  });

  const losses = {
    'are never sent': (sim) => {
      sim.intercept = ({ role, service }) => role === 'verifier' && service === 'sqs' && { drop: true };
    },
    'are purged': (sim) => sim.after(2 * SECOND, () => sim.purge()),
  };
  test.each(Object.keys(losses))('a burst whose messages %s is only delayed', async (loss) => {
    const sim = await startWith({ [kind]: { seconds: 5 } });
    losses[loss](sim);
    await sim.type(3);
    await sim.drain(3 * MINUTE);
    expect(sim.received()).toEqual(callsFor(kind, [0, 1, 2]));
  });

  test.each([
    [5, 0, [1, 2]],
    [5, 2, [0, 1]],
    [600, 0, [1, 2]],
    [600, 2, [0, 1]],
  ])('in a burst of %d s, cancelling event %i leaves the others on time', async (seconds, n, left) => {
    const sim = await startWith({ [kind]: { seconds } });
    await sim.type(3, SECOND);
    expect((await sim.operator.cancel(sim.idsOf(n))).cancelled).toBe(1);
    await sim.finish();
    expect(sim.received()).toEqual(callsFor(kind, left));
    expect(sim.calls[0].startedAt - sim.deliveryOf(2).createdAt).toBeLessThan(seconds * SECOND + 1200);
  });

  test('a reroute moves an open burst to the new target', async () => {
    const sim = await startWith({ [kind]: { seconds: 60 } });
    await sim.type(3);
    sim.setRoute('chat', { to: '/webhook/moved', [kind]: { seconds: 60 } });
    expect((await sim.operator.reroute({ route: 'chat', state: 'pending' })).rerouted).toBe(3);
    await sim.finish();
    expect([sim.received(), sim.received('moved')]).toEqual([[], callsFor(kind, [0, 1, 2])]);
  });

  test('under waitFor, a failed execution is run again, and the next burst waits for it', async () => {
    const sim = await startWith({ [kind]: { seconds: 1 }, waitFor: 'execution' }, WITH_API);
    sim.workflows['*'] = () => ({ runFor: 10 * SECOND, endsAs: sim.calls.length === 0 ? 'error' : 'success' });
    await sim.type(2, 700);
    await sim.runFor(3 * SECOND);
    await sim.type(2);
    await sim.finish();
    expect(sim.received()).toEqual(callsFor(kind, [0, 1], [0, 1], [2, 3]));
    expect(sim.calls[1].id).toBe(sim.calls[0].id);
    expect(sim.calls[2].startedAt).toBeGreaterThan(sim.calls[1].execution.stoppedAt);
  });

  test('replaying a call that has long been failing lets an older replayed event go first, without a wait', async () => {
    const sim = await startWith({ [kind]: { seconds: 1 } });
    sim.workflows['*'] = () => ({ status: 400 });
    await sim.type(1, 3 * SECOND);
    sim.workflows['*'] = () => ({ status: 429, headers: { 'retry-after': sim.calls.length < 2 ? '5' : '3600' } });
    await sim.type(1, 3 * SECOND);
    await sim.operator.replay(sim.idsOf(0));
    await sim.runFor(10 * SECOND);
    sim.workflows['*'] = undefined;
    await sim.operator.replay(sim.idsOf(1));
    await sim.drain(10 * SECOND);
    expect(sim.states()).toEqual([kind === 'batch' ? 'delivered' : 'superseded', 'delivered']);
  });

  /** Sends to the other route once a second until all is delivered, and returns the longest wait of those events. */
  async function longestWaitOfOther(sim) {
    let isDone = false;
    const tick = () => {
      if (isDone) return;
      void sim.request('other');
      sim.after(SECOND, tick);
    };
    tick();
    await sim.drain();
    isDone = true;
    await sim.drain();
    return Math.max(...sim.callsTo('other').map(({ startedAt, delivery }) => startedAt - delivery.createdAt));
  }

  test('1,000 open bursts have one message each, and do not hold up another route', async () => {
    const sim = await startWith({ [kind]: { by: 'body.key', seconds: 20 } });
    await sim.send('chat', 2000, (n) => ({ n, key: n % 1000 }));
    await sim.runFor(10 * SECOND);
    expect(figure('messages', queued(sim))).toBe(1000);
    expect(figure('longest wait', await longestWaitOfOther(sim))).toBeLessThan(2000);
    expect(sim.callsTo('chat')).toHaveLength(1000);
    expect(figure('AWS calls an event', callsOf(sim) / 2000)).toBeLessThan(25);
  });

  test('one burst of 5,000 events needs few messages and AWS calls, and does not hold up another route', async () => {
    const sim = await startWith({ [kind]: { seconds: 10 } });
    await sim.send('chat', 5000);
    expect(figure('longest wait', await longestWaitOfOther(sim))).toBeLessThan(2000);
    expect(sim.received().flat()).toHaveLength(kind === 'batch' ? 5000 : 1);
    expect(sim.callsTo('chat')).toHaveLength(kind === 'batch' ? 100 : 1);
    figure('ms after the last event', sim.callsTo('chat').at(-1).startedAt - sim.deliveryOf(4999).createdAt);
    expect(figure('AWS calls an event', callsOf(sim) / 5000)).toBeLessThan(12);
    expect(figure('messages left', queued(sim))).toBeLessThan(10);
  });
});

describe('debounce', () => {
  test('after a pause, the last event of each burst is delivered, in order', async () => {
    const sim = await startWith({ debounce: { seconds: 2 } });
    await sim.operator.pause('chat');
    for (const _ of numbers(3)) await sim.type(3).then(() => sim.runFor(MINUTE));
    expect(sim.pending()).toBe(9);
    await sim.operator.resume('chat');
    await sim.finish();
    expect(sim.received()).toEqual([[2], [5], [8]]);
    expect([0, 4, 7].map((n) => sim.deliveryOf(n).supersededBy)).toEqual(sim.idsOf(2, 5, 8).ids);
  });

  test('an older event that is stored after a newer one was delivered is superseded', async () => {
    const sim = await startWith({ debounce: { seconds: 1 } });
    sim.intercept = ({ role, operation }) => role === 'verifier' && operation === 'PutItem' && { delay: 8 * SECOND };
    void sim.request('chat', { n: -1 });
    await sim.runFor(SECOND);
    sim.intercept = undefined;
    await sim.type(1, 20 * SECOND);
    await sim.finish();
    expect(sim.received()).toEqual([[0]]);
    expect(sim.deliveryOf(-1)).toMatchObject({ state: 'superseded', supersededBy: sim.deliveryOf(0).id });
  });

  test.each(['replay', 'reroute'])('a %s leaves a delivered event that a newer one has overtaken', async (verb) => {
    const sim = await startWith({ debounce: { seconds: 1 } }, WITH_API);
    sim.workflows['*'] = () => ({ runFor: SECOND, endsAs: 'error' });
    await sim.type(2, 2 * MINUTE);
    sim.workflows['*'] = undefined;
    expect((await sim.operator[verb]({ state: 'delivered' })).done).toBe(1);
    await sim.finish();
    expect(sim.received()).toEqual([[0], [1], [1]]);
    expect(sim.states()).toEqual(['delivered', 'delivered']);
  });

  test('a replay leaves a delivered event while a newer one waits for the end of its burst', async () => {
    const sim = await startWith({ debounce: { seconds: 600, maxSeconds: 600 } });
    await sim.type(4, 250 * SECOND);
    expect((await sim.operator.replay(sim.idsOf(2))).done).toBe(0);
    await sim.finish();
    expect(sim.states()).toEqual(['superseded', 'superseded', 'delivered', 'delivered']);
  });

  test.each([
    [false, [[0], [0]], ['delivered']],
    [true, [[0], [1]], ['superseded', 'delivered']],
  ])('a redriven event is superseded only if a newer one has been sent (%s)', async (hasNewer, calls, states) => {
    const sim = await startWith({ debounce: { seconds: 1 } });
    sim.workflows['*'] = () => ({ status: sim.calls.length === 0 ? 400 : 200 });
    await sim.type(hasNewer ? 2 : 1, 10 * MINUTE);
    await sim.operator.redrive();
    await sim.runFor(5 * SECOND);
    expect([sim.received(), sim.states()]).toEqual([calls, states]);
  });
});

describe('batch', () => {
  test.each([1, 2, 3])('a batch that concurrent senders fill is sent at once (seed %i)', async (seed) => {
    const sim = await startWith({ batch: { seconds: 600, size: 20 } }, {}, { seed });
    await sim.send('chat', 5);
    await sim.runFor(5 * SECOND);
    await sim.send('chat', 55, (n) => ({ n: n + 5 }));
    await sim.drain(1200);
    expect(sim.received().map(({ length }) => length)).toEqual([20, 20, 20]);
  });

  test('if the message of the event that fills a batch is lost, the next event sends the batch', async () => {
    const sim = await startWith({ batch: { seconds: 3600, size: 3 } });
    await sim.type(2, SECOND);
    sim.intercept = ({ role, service }) => role === 'verifier' && service === 'sqs' && { drop: true };
    await sim.type(1, SECOND);
    sim.intercept = undefined;
    await sim.type(1, SECOND);
    expect(sim.received()).toEqual([[0, 1, 2]]);
  });

  test('a batch that fills up during a short outage does not wait for its time to be up', async () => {
    const sim = await startWith({ batch: { by: 'body.key', seconds: 3600, size: 3 } });
    await sim.type(2, SECOND, { key: 'a' });
    sim.n8n.n8n.down = true;
    await sim.type(10);
    await sim.type(1, SECOND, { key: 'a' });
    sim.n8n.n8n.down = false;
    await sim.drain(MINUTE);
    expect(sim.received()).toContainEqual([0, 1, 12]);
  });

  test('a stream that fills batch after batch does not pile up messages', async () => {
    const sim = await startWith({ batch: { seconds: 30, size: 5 } });
    await sim.type(1002, 200);
    // The batches of the last 30 s have each left a message, and about as many older ones are waiting again.
    expect(figure('messages', queued(sim))).toBeLessThan(70);
    await sim.finish();
    expect(sim.calls).toHaveLength(201);
  });

  test('the members of a batch that waits for a slot are not read during the wait', async () => {
    const sim = await startWith({ batch: { by: 'body.key', seconds: 1 } });
    sim.workflows['*'] = () => ({ duration: 20 * SECOND });
    const reads = [];
    sim.intercept = ({ role, operation, input }) => {
      if (role === 'forwarder' && operation === 'BatchGetItem')
        reads.push(...Object.values(input.RequestItems).flatMap(({ Keys }) => Keys.map(({ pk }) => pk.S)));
    };
    await sim.send('chat', 150, (n) => ({ n, key: n % 15 }));
    await sim.drain();
    const members = sim.calls.flatMap(({ body }) => JSON.parse(body).events.slice(1));
    const counts = members.map(({ id }) => reads.filter((pk) => pk === `event#${id}`).length);
    // A group with a spare message can be read by two forwarders, of which one gets the lease.
    expect([counts.length, Math.min(...counts)]).toEqual([135, 1]);
    expect(Math.max(...counts)).toBeLessThanOrEqual(2);
  });

  test('a backlog of large events passes a proxy that allows 1 MiB', async () => {
    const sim = await startWith({ batch: { seconds: 1 } });
    sim.workflows['*'] = ({ body }) => ({ status: body.length > 2 ** 20 ? 413 : 200 });
    await sim.send('chat', 50, (n) => ({ n, text: 'x'.repeat(25_000) }));
    await sim.finish();
    expect([sim.inState('delivered').length, sim.calls.length]).toEqual([50, 2]);
  });

  const holdUps = {
    'a pause': (sim, isHeld) => sim.operator[isHeld ? 'pause' : 'resume']('chat'),
    'an outage': (sim, down) => Object.assign(sim.n8n.n8n, { down }),
  };
  test.each([
    ['a pause', [50, 50, 21]],
    // The batch that found n8n down keeps its one member.
    ['an outage', [1, 50, 50, 20]],
  ])('the backlog after %s forms full batches', async (holdUp, sizes) => {
    const sim = await startWith({ batch: { seconds: 1 } });
    await holdUps[holdUp](sim, true);
    await sim.type(121, 5 * SECOND);
    await holdUps[holdUp](sim, false);
    await sim.finish();
    const taken = sim.received().filter((_, at) => sim.calls[at].ok);
    expect([taken.map(({ length }) => length), taken.flat()]).toEqual([sizes, numbers(121)]);
  });

  test('a forwarder that is killed at any of its calls leaves the batch its id and its members', async () => {
    const sim = await startWith({ batch: { seconds: 1 } });
    let [rounds, wasKilled] = [0, true];
    for (; wasKilled; rounds += 1) {
      await sim.type(3);
      let calls = 0;
      sim.intercept = ({ role }) => role === 'forwarder' && calls++ === rounds && { kill: 'before' };
      await sim.runFor(3 * SECOND);
      [wasKilled, sim.intercept] = [calls > rounds, undefined];
      await sim.finish();
    }
    const batches = new Map(sim.received().map((batch, at) => [`${sim.calls[at].id} ${batch}`, batch]));
    expect([...batches.values()]).toEqual(numbers(rounds).map((at) => numbers(3).map((n) => 3 * at + n)));
    expect(sim.inState('delivered')).toHaveLength(3 * figure('rounds', rounds));
    expect(sim.calls.length).toBeGreaterThan(rounds);
  });

  test.each([false, true])('an event costs no more writes than without batch (backlog: %s)', async (isBacklog) => {
    async function writesFor(keys) {
      const sim = await startWith(keys);
      if (isBacklog) await sim.operator.pause('chat');
      await sim.send('chat', 500);
      await sim.runFor(3 * MINUTE);
      if (isBacklog) await sim.operator.resume('chat');
      await sim.finish();
      return figure(`writes an event with ${JSON.stringify(keys)}`, writesOf(sim) / 500);
    }
    expect(await writesFor({ batch: { size: 50 } })).toBeLessThanOrEqual(await writesFor({}));
  });
});
