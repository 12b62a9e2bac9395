// What an operator is told when something goes wrong under `debounce` or `batch`.
import { beforeAll, expect, test } from 'vitest';
import { keyed, startGateway } from '../support/gateway.js';
import { API_KEY, startN8nStandIn } from '../support/n8n-api.js';
import { SANDBOXED, startReceiver, UNPUBLISHED } from '../support/receiver.js';

const FAILED = { status: 500, body: '{"message":"Error in workflow"}' };
const REJECTED = { status: 400, headers: SANDBOXED, body: '{"error":"no such customer"}' };
const TOO_LARGE = {
  status: 413,
  headers: { server: 'nginx', 'Content-Type': 'text/html' },
  body: '<html><head><title>413 Request Entity Too Large</title></head></html>',
};
let withApi;
let gateway;

beforeAll(async () => {
  const n8n = await startReceiver({
    '/webhook/stuck': () => FAILED,
    '/webhook/picky': (request) => (request.json().items.some(({ isBad }) => isBad) ? FAILED : undefined),
    '/webhook/lone': () => FAILED,
    '/webhook/down': () => UNPUBLISHED,
    '/webhook/large': () => TOO_LARGE,
    '/webhook/rejecting': (request) => (request.json().version === 1 ? REJECTED : undefined),
  });
  withApi = await startN8nStandIn();
  const routed = (name, keys) => ({ [name]: keyed(`/webhook/${name}`, keys) });
  const batchOf = (size) => ({ batch: { seconds: 600, size } });
  const debounce = { by: 'body.id', seconds: 0.1 };
  gateway = await startGateway(
    {
      destinations: { n8n: { url: n8n.url }, api: { url: withApi.url, apiKeySecret: 'n8n-api' } },
      routes: {
        ...routed('stuck', batchOf(2)),
        ...routed('picky', batchOf(3)),
        ...routed('lone', batchOf(1)),
        ...routed('down', batchOf(2)),
        ...routed('large', batchOf(2)),
        ...routed('fine', batchOf(2)),
        ...routed('typo', { debounce: { ...debounce, by: 'body.ID' } }),
        ...routed('rejecting', { debounce }),
        failing: keyed([{ destination: 'api', path: '/webhook/failing' }], { debounce }),
        awaited: keyed([{ destination: 'api', path: '/webhook/awaited-id' }], { ...batchOf(3), waitFor: 'execution' }),
      },
    },
    { secrets: { 'n8n-api': API_KEY } },
  );
});

const idsOf = (deliveries) => deliveries.map(({ id }) => id);
const adviceOn = async (id) => (await gateway.json('deliveries', 'show', id)).advice;
const problemOf = async (name) => (await gateway.problems()).find(({ route }) => route === name);
/** Returns the advice's commands, without the flags that locate the gateway. */
const commandsIn = (advice) =>
  [advice, ...(advice.choices ?? [])].flatMap(({ args }) => args?.slice(0, args.indexOf('--config')).join(' ') ?? []);

/** Posts the bodies, waits until the route's newest deliveries look like `expected`, and returns their ids, oldest first. */
async function post(route, bodies, expected) {
  for (const body of bodies) await gateway.post(route, body);
  const newest = async () => (await gateway.deliveries('--route', route)).slice(0, bodies.length).reverse();
  await expect.poll(newest).toMatchObject(bodies.map((_, index) => expected[index] ?? {}));
  return idsOf(await newest());
}

test('status and a waiting delivery both lead to the failing batch, whose advice finds the bad event', async () => {
  const ids = await post('stuck', [{ n: 1 }, { n: 2 }, { n: 3 }, { n: 4 }, { n: 5 }], [{ lastStatus: 500 }]);
  const [batch, member, ...waiting] = ids;
  expect(commandsIn(await problemOf('stuck'))).toEqual([`deliveries show ${batch}`]);
  for (const id of waiting) expect(commandsIn(await adviceOn(id))).toEqual([`deliveries show ${batch}`]);
  for (const id of [batch, member]) {
    const advice = await adviceOn(id);
    expect(advice.meaning).toMatch(/another event in it may be the cause.*Later events .* wait/);
    expect(commandsIn(advice)).toEqual([`replay --batch ${batch}`]);
  }
});

test('an event that fails alone is said to hold up the later ones, and can be cancelled', async () => {
  const [id] = await post('lone', [{ n: 1 }, { n: 2 }], [{ lastStatus: 500 }]);
  const advice = await adviceOn(id);
  expect(advice.meaning).toMatch(/Later events .* wait/);
  expect(advice.meaning).not.toContain('another event');
  expect(commandsIn(advice)).toContain(`deliveries cancel ${id}`);
});

test('no event is blamed for a batch that has not reached its workflow', async () => {
  const [, member] = await post('down', [{ n: 1 }, { n: 2 }], [{ lastStatus: 404 }]);
  expect(JSON.stringify(await adviceOn(member))).not.toMatch(/another event|cancel/);
});

test('a batch that a proxy finds too large is blamed on its size', async () => {
  const [, member] = await post('large', [{ n: 1 }, { n: 2 }], [{ state: 'dead' }, { state: 'dead' }]);
  const { meaning, action } = await adviceOn(member);
  const { message, advice } = await problemOf('large');
  for (const said of [`${meaning} ${action}`, `${message} ${advice}`]) {
    expect(said).toMatch(/too large for n8n or for a proxy.*Raise that limit.*"size"/);
    expect(said).not.toMatch(/another event|fix the workflow|workflow cannot take/);
  }
});

test('an event that has no value for "by" says so, and doctor warns until an event has the value', async () => {
  const warnings = async () => (await gateway.doctor('routes')).filter((line) => line.includes('typo'));
  const [lacking] = await post('typo', [{ id: 1 }, { id: 1 }], [{ state: 'delivered' }]);
  expect((await adviceOn(lacking)).meaning).toContain('no value for debounce.by');
  expect(await warnings()).toEqual([expect.stringMatching(/^warning: .*no value for debounce.by \(body.ID\)/)]);

  const [having] = await post('typo', [{ ID: 1 }], [{ state: 'delivered' }]);
  expect((await adviceOn(having)).meaning).not.toContain('no value');
  expect(await warnings()).toEqual([]);
});

test('a dead delivery that a newer event has overtaken is to be cancelled, and any other is to be replayed', async () => {
  const overtake = async (id) => {
    const [old] = await post('rejecting', [{ id, version: 1 }], [{ state: 'dead' }]);
    const [newer] = await post('rejecting', [{ id, version: 2 }], [{ state: 'delivered' }]);
    return [old, newer];
  };
  const [old, newer] = await overtake(1);
  expect(commandsIn(await adviceOn(old))).toEqual([`deliveries cancel ${old}`, `deliveries show ${newer}`]);
  const problem = await problemOf('rejecting');
  expect(problem).toMatchObject({ kind: 'dead', remedy: 'cancel' });
  expect(problem.advice).not.toMatch(/replay them/i);

  await post('rejecting', [{ id: 2, version: 1 }], [{ state: 'dead' }]);
  await overtake(3);
  expect(await problemOf('rejecting')).toMatchObject({
    remedy: 'replay',
    advice: expect.stringMatching(/fix the workflow.*replay them.*A replay does not send those that a newer event/),
  });
});

test('a failed execution that a newer event has overtaken is to be dismissed', async () => {
  const [old] = await post('failing', [{ id: 1, version: 1 }], [{ state: 'delivered' }]);
  const [newer] = await post('failing', [{ id: 1, version: 2 }], [{ state: 'delivered' }]);
  withApi.end(
    withApi.executions.find(({ headers }) => headers['x-gateway-delivery-id'] === old),
    'error',
  );
  await expect.poll(() => problemOf('failing')).toMatchObject({ kind: 'failed-executions' });
  const problem = await problemOf('failing');
  expect(problem.remedy).toBe('dismiss');
  expect(problem.advice).not.toContain('replay the failed');
  expect(commandsIn(await adviceOn(old))).toEqual([`deliveries dismiss ${old}`, `deliveries show ${newer}`]);
});

test('the list of running executions has every member of a running batch', async () => {
  const ids = await post('awaited', [{ n: 1 }, { n: 2 }, { n: 3 }, { n: 4 }], [{ execution: { status: 'running' } }]);
  const running = ids.slice(0, 3).reverse();
  for (const more of [[], ['--state', 'pending'], ['--route', 'awaited']])
    expect(idsOf(await gateway.deliveries('--execution', 'running', ...more))).toEqual(running);
  expect(idsOf(await gateway.deliveries('--execution', 'running', '--before', ids[2]))).toEqual(running.slice(1));
  expect(await gateway.deliveries('--execution', 'running', '--route', 'fine')).toEqual([]);
});

test("a delivery's id in place of a batch's is answered with the batch that it is in", async () => {
  const delivered = { state: 'delivered' };
  const [batch, member, unsent] = await post('fine', [{ n: 1 }, { n: 2 }, { n: 3 }], [delivered, delivered]);
  const listed = async (...words) => {
    const { stdout, stderr } = await gateway.cli(['deliveries', 'list', '--batch', ...words]);
    return stdout + stderr;
  };
  expect(await listed(member)).toContain(`deliveries list --batch ${batch}`);
  expect(await listed(unsent)).toContain('has not been sent in a batch');
  expect(await listed(batch, '--state', 'dead')).not.toContain('replayed');
});

test('following the advice from `status` delivers everything but the event that makes a batch fail', async () => {
  const bodies = [{ n: 0 }, { isBad: true }, { n: 2 }, { n: 3 }, { n: 4 }, { n: 5 }];
  const ids = await post('picky', bodies, [{ lastStatus: 500 }]);
  const states = async () => (await gateway.deliveries('--route', 'picky')).map(({ state }) => state).reverse();
  async function follow(failingId, verb) {
    await expect.poll(async () => (await problemOf('picky'))?.deliveryId).toBe(failingId);
    const command = commandsIn(await adviceOn(failingId)).find((one) => one.includes(verb));
    await gateway.cli([...command.split(' '), '--yes']);
  }

  await follow(ids[0], 'replay --batch');
  await expect.poll(states).toEqual(['delivered', ...Array(5).fill('pending')]);
  await expect.poll(async () => commandsIn(await adviceOn(ids[2]))).toEqual([`deliveries show ${ids[1]}`]);
  await follow(ids[1], 'cancel');
  await expect.poll(states).toEqual(['delivered', 'cancelled', ...Array(4).fill('delivered')]);
});
