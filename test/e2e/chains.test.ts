import { setTimeout as sleep } from 'node:timers/promises';
import { afterEach, beforeAll, describe, expect, test } from 'vitest';
import { keyed } from '../support/gateway.js';
import { STARTED, startReceiver } from '../support/receiver.js';
import { call, numbers, SECRET } from '../support/senders.js';
import { startTappedGateway } from '../support/tapped-gateway.js';

let receiver;
let down;
let gateway;
let answer;

beforeAll(async () => {
  receiver = await startReceiver({ '*': (request) => answer(request.json(), request) });
  down = await startReceiver({ '*': () => ({ status: 503 }) });
  const job = (split) => keyed('/webhook/worker', { split: { items: 'body.records', ...split } });
  gateway = await startTappedGateway({
    retry: { horizonHours: 8 / 3600 },
    repairAfterSeconds: 3,
    destinations: { n8n: { url: receiver.url, timeoutSeconds: 1 }, down: { url: down.url } },
    routes: {
      ordered: keyed('/webhook/ordered', { orderBy: 'body.key' }),
      job: job({ size: 4 }),
      single: job({ size: 1 }),
      adaptive: job({ size: 2, targetSeconds: 0.4 }),
      down: keyed({ path: '/webhook/down', destination: 'down' }),
    },
  });
});

afterEach(() => {
  receiver.requests.length = 0;
});

const bodies = () => receiver.requests.map((request) => request.json());

describe('orderBy', () => {
  const seen = (key) =>
    bodies()
      .filter((body) => body.key === key)
      .map(({ n }) => n);

  test('holds a key behind its retry while other keys go on, and a dead one releases those behind it', async () => {
    answer = ({ key, n }, { headers }) => {
      if (key === 'a' && n === 0 && headers['x-gateway-attempt'] === '1')
        return { status: 429, headers: { 'retry-after': '2' } };
      return key === 'a' && n === 2 ? { status: 400 } : STARTED;
    };
    for (const n of numbers(5)) for (const key of ['a', 'b']) await gateway.post('ordered', { key, n });
    await expect.poll(() => seen('a')).toEqual([0, 0, 1, 2, 3, 4]);
    expect(seen('b')).toEqual([0, 1, 2, 3, 4]);
    expect(bodies().at(-1).key).toBe('a');
  });

  test('takes concurrent events of one key one at a time, and leaves nothing behind', async () => {
    receiver.mostInFlight = 0;
    answer = () => sleep(20, STARTED);
    await Promise.all(numbers(30).map((n) => gateway.post('ordered', { key: 'c', n })));
    await expect.poll(() => seen('c')).toHaveLength(30);
    expect(receiver.mostInFlight).toBe(1);
    const lanes = () =>
      gateway.store.tables.deliveries.scan('begins_with(pk, :lane)', { values: { lane: 'lane#' } }).next();
    await expect.poll(lanes).toMatchObject({ done: true });
  });
});

describe('split', () => {
  async function submit(route, records) {
    const reply = await gateway.post(route, typeof records === 'string' ? records : { records });
    expect(reply.status).toBe(202);
    const status = async () => (await call(reply.json().statusUrl, { headers: { 'x-api-key': SECRET } })).json();
    await expect.poll(async () => (await status()).state, { timeout: 60_000 }).not.toBe('pending');
    return { ...reply.json(), status };
  }
  const sent = () => bodies().map(({ items }) => items);
  const ids = () => receiver.requests.map(({ headers }) => headers['x-gateway-delivery-id']);

  test('sends the items unchanged, a chunk after another, each under its own id', async () => {
    answer = () => STARTED;
    const items = ['12345678901234567890', '{ "a" : 1.0, "b": "]\\",\\u00e9" }', '[1, [2]]', 'null', '"é"'];
    const { jobId, status } = await submit('job', `{"other":[0],"records":[ ${items.join(' ,\n')} ]}`);
    expect(receiver.requests.map(({ body }) => body.toString())).toEqual([
      `{"job_id":"${jobId}","chunk_index":0,"total_chunks":2,"items":[${items.slice(0, 4).join(',')}]}`,
      `{"job_id":"${jobId}","chunk_index":1,"total_chunks":2,"items":["é"]}`,
    ]);
    expect(new Set(ids()).size).toBe(2);
    expect(await status()).toMatchObject({
      state: 'delivered',
      items: { total: 5, done: 5, pending: 0, failed: 0 },
      chunks: { total: 2, done: 2, pending: 0, failed: 0 },
    });
  });

  test('goes on from the first item that the worker did not process, however long its answer', async () => {
    answer = ({ items }) => ({
      body: JSON.stringify({ log: 'x'.repeat(100_000), processed: Math.min(3, items.length) }),
    });
    await submit('job', numbers(8));
    expect(sent()).toEqual([
      [0, 1, 2, 3],
      [3, 4, 5, 6],
      [6, 7],
    ]);
  });

  test('sends smaller pieces after a timeout', async () => {
    answer = ({ items }) => (items.length > 2 ? 'hang' : STARTED);
    await submit('job', numbers(5));
    expect(sent()).toEqual([[0, 1, 2, 3], [0, 1], [2, 3], [4]]);
  });

  test('with no progress fails with the range, and a replay resumes there under the same id', async () => {
    await gateway.queues.takeDeadLetters();
    answer = ({ items }) => ({ body: JSON.stringify({ processed: items[0] === 4 ? 0 : items.length }) });
    const { status } = await submit('job', numbers(10));
    expect(await status()).toMatchObject({
      state: 'dead',
      message: 'The job stopped at items 4 to 7.',
      items: { done: 4, failed: 4, pending: 2 },
      chunks: { done: 1, failed: 1, pending: 1 },
    });
    const letters = [];
    await expect.poll(async () => letters.push(...(await gateway.queues.takeDeadLetters()))).toBe(1);
    expect(letters).toMatchObject([{ reason: 'no-progress', failedItems: [4, 7] }]);
    answer = () => STARTED;
    await gateway.queues.enqueue(JSON.stringify(letters[0]));
    await expect.poll(status).toMatchObject({ state: 'delivered' });
    expect(sent().map(([first]) => first)).toEqual([0, 4, 4, 4, 4, 8]);
    expect(new Set(ids()).size).toBe(3);
  });

  test('adapts the size towards the target time', async () => {
    answer = ({ items }) => sleep(items.length * 40, STARTED);
    await submit('adaptive', numbers(40));
    expect(sent().flat()).toEqual(numbers(40));
    const largest = Math.max(...sent().map(({ length }) => length));
    expect([largest > 2, largest <= 10]).toEqual([true, true]);
  });

  test('an empty array is done at once, and a body with no array gets 422', async () => {
    expect(await (await submit('job', [])).status()).toMatchObject({ state: 'delivered', items: { total: 0 } });
    for (const body of [{}, { records: {} }, { records: 'a' }]) {
      expect((await gateway.post('job', body)).json()).toMatchObject({
        status: 422,
        error: 'invalid_payload',
        message: 'body.records must be an array.',
      });
    }
    expect(receiver.requests).toEqual([]);
  });

  test('outlasts one invocation by keeping its message', async () => {
    answer = () => sleep(150, STARTED);
    const before = gateway.calls.length;
    await submit('single', numbers(40));
    expect(sent().flat()).toEqual(numbers(40));
    expect(gateway.calls.slice(before)).toContainEqual(
      expect.objectContaining({
        operation: 'ChangeMessageVisibility',
        input: expect.objectContaining({ VisibilityTimeout: 0 }),
      }),
    );
  });
});

test('deliveries that an open circuit holds are given up on at the horizon, though most were never attempted', async () => {
  await Promise.all(numbers(30).map(() => gateway.post('down')));
  await expect.poll(() => gateway.deliveries({ route: 'down', state: 'dead' }), { interval: 500 }).toHaveLength(30);
  expect(down.requests.length).toBeLessThan(30);
  expect(gateway.lines.join()).toContain('"OpenCircuits":1');
});

// Lambda would stop such a chain after about 16 hops, and no emulator shows that.
test('through all those chunks, lanes and retries, the forwarder never sent to its own queue or invoked itself', () => {
  const sends = gateway.calls.filter(
    ({ functionName, operation }) => functionName === 'forwarder' && /^(SendMessage|Invoke)/.test(operation),
  );
  expect(new Set(sends.map(({ input }) => input.QueueUrl))).toEqual(
    new Set([gateway.store.resources.deadLetterQueueUrl]),
  );
});
