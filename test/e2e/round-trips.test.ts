// The number of AWS calls that senders and workflows wait for. `npm run bench` has the times.
import { setTimeout as sleep } from 'node:timers/promises';
import { beforeAll, beforeEach, expect, test } from 'vitest';
import { keyed } from '../support/gateway.js';
import { STARTED, startReceiver } from '../support/receiver.js';
import { numbers } from '../support/senders.js';
import { startTappedGateway, writes } from '../support/tapped-gateway.js';

let receiver;
let gateway;

beforeAll(async () => {
  receiver = await startReceiver();
  gateway = await startTappedGateway(
    {
      destinations: { n8n: { url: receiver.url }, narrow: { url: receiver.url, maxConcurrency: 1 } },
      routes: {
        plain: keyed('/webhook/plain'),
        narrow: keyed({ path: '/webhook/ordered', destination: 'narrow' }, { orderBy: 'body.key' }),
        retired: keyed('/webhook/retired', { secret: 'retired' }),
        guarded: keyed('/webhook/guarded', { secret: 'guarded', allowIps: ['203.0.113.0/24'] }),
        ask: keyed('/webhook/ask', { mode: 'sync' }),
        ordered: keyed('/webhook/ordered', { orderBy: 'body.key' }),
      },
    },
    { instances: 1 },
  );
});

beforeEach(() => {
  gateway.intercept = undefined;
  gateway.calls.length = 0;
});

const callsBy = (name) => gateway.calls.filter(({ functionName }) => functionName === name);

/** The kinds of item that a call reads by key, such as `event` or `delivery`. */
function kindsRead({ operation, input }) {
  if (!operation.endsWith('GetItem')) return [];
  const keys = input.Key ? [input.Key] : Object.values(input.RequestItems).flatMap(({ Keys }) => Keys);
  return keys.map(({ pk }) => pk.S.split('#')[0]);
}
const slotsInUse = async () => (await gateway.store.limiterFor('n8n').read(4)).holders.length;

test('a new verifier reads only the route and its secret before it stores the event', async () => {
  await gateway.post('plain');
  const calls = callsBy('verifier');
  const before = calls.slice(
    0,
    calls.findIndex((call) => writes(call, 'event#')),
  );
  expect(before.map((call) => kindsRead(call)[0] ?? call.operation)).toEqual(['route', 'GetSecretValue']);
  await expect.poll(() => gateway.deliveries({ state: 'pending' })).toEqual([]);
});

test("a sync caller's answer is stored, and is not read back", async () => {
  receiver.answers['/webhook/ask'] = () => ({ body: '"answer"' });
  expect((await gateway.post('ask')).text).toBe('"answer"');
  expect(callsBy('forwarder').filter((call) => writes(call, 'result#'))).toHaveLength(1);
  expect(callsBy('forwarder').flatMap(kindsRead)).not.toContain('result');
});

function gate() {
  let open;
  const opened = new Promise((done) => {
    open = done;
  });
  return { open, opened };
}

/** Sends ordered events while the first is held in the receiver, so that they are all waiting when it ends. */
async function sendOrdered(key, count, route = 'ordered') {
  const { open, opened } = gate();
  receiver.answers['/webhook/ordered'] = () => opened.then(() => STARTED);
  for (const n of numbers(count)) await gateway.post(route, { key, n }).then(() => sleep(2));
  open();
  await expect.poll(() => gateway.deliveries({ state: 'pending' })).toEqual([]);
  const received = receiver.at('/webhook/ordered').map((request) => request.json());
  return received.filter((one) => one.key === key).map(({ n }) => n);
}

test('an ordering group leaves no concurrency slot in use', async () => {
  expect(await sendOrdered('a', 12)).toEqual(numbers(12));
  await expect.poll(slotsInUse, { timeout: 5000 }).toBe(0);
});

test("the next delivery of a group waits until the head's outcome has been saved", async () => {
  let callsWhenSaved;
  const calls = () => receiver.at('/webhook/ordered').filter((request) => request.json().key === 'b').length;
  gateway.intercept = async (call, forward) => {
    if (callsWhenSaved === undefined && writes(call, 'delivery#') && call.input.Item?.state.S === 'delivered') {
      callsWhenSaved = 0;
      await sleep(700);
      callsWhenSaved = calls();
    }
    return forward();
  };
  expect(await sendOrdered('b', 3)).toEqual(numbers(3));
  expect(callsWhenSaved).toBe(1);
});

test("a group frees its slot after each delivery, so that the route's other keys can have it", async () => {
  expect(await sendOrdered('c', 6, 'narrow')).toEqual(numbers(6));
  const frees = (call) =>
    writes(call, 'turns#destination#narrow') && /DELETE #holders/.test(call.input.UpdateExpression);
  await expect.poll(() => callsBy('forwarder').filter(frees).length).toBeGreaterThanOrEqual(6);
});

test("a delivery that is replayed while the head's save is slow goes before the later ones", async () => {
  const received = () => receiver.at('/webhook/ordered').flatMap((one) => (one.json().key === 'd' ? one.json().n : []));
  const [lastAccepted, replayed] = [gate(), gate()];
  receiver.answers['/webhook/ordered'] = () =>
    received().length === 1 ? { status: 400 } : lastAccepted.opened.then(() => STARTED);
  await gateway.post('ordered', { key: 'd', n: 0 });
  await expect.poll(() => gateway.deliveries({ state: 'dead' })).toHaveLength(1);
  for (const n of [1, 2, 3]) await gateway.post('ordered', { key: 'd', n }).then(() => sleep(2));

  const saving = gate();
  gateway.intercept = async (call, forward) => {
    if (writes(call, 'delivery#') && call.input.Item?.state.S === 'delivered') {
      saving.open();
      await replayed.opened;
    }
    return forward();
  };
  lastAccepted.open();
  await saving.opened;
  await gateway.cli(['replay', '--route', 'ordered', '--yes']);
  replayed.open();
  await expect.poll(received).toHaveLength(5);
  expect(received()).toEqual([0, 1, 0, 2, 3]);
});

test('requests to a route whose secret is being deleted do not each ask for the secret', async () => {
  const isForRetired = ({ input }) => input.SecretId === 'test/retired';
  const bytes = '{"__type":"InvalidRequestException","message":"It is marked for deletion."}';
  gateway.intercept = (call, forward) => (isForRetired(call) ? { status: 400, bytes } : forward());
  for (const _ of numbers(30)) expect((await gateway.post('retired')).status).toBe(503);
  expect(gateway.calls.filter(isForRetired).length).toBeLessThan(10);
});

test('a request that a guard refuses is answered while the read of its secret still hangs', async () => {
  const reads = [];
  const answered = gate();
  gateway.intercept = async (call, forward) => {
    if (call.input.SecretId !== 'test/guarded') return forward();
    reads.push(call);
    await answered.opened;
    return forward();
  };
  for (const _ of numbers(2)) expect((await gateway.post('guarded')).status).toBe(403);
  // A verifier that waited would have timed the read out, and tried it again.
  expect(reads).toHaveLength(1);
  answered.open();
});
