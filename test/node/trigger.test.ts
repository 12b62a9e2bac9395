// The packed node in a real n8n. The tests share one file so that n8n starts once, and once more after the kill.
import { randomUUID } from 'node:crypto';
import { gzipSync } from 'node:zlib';
import { beforeAll, describe, expect, test, vi } from 'vitest';
import { keyed, startGateway } from '../support/gateway.js';
import { chain, webhook } from '../support/n8n.js';
import { startReceiver } from '../support/receiver.js';
import { asGitHub, call, numbers, post } from '../support/senders.js';
import { MALFORMED, WELL_FORMED } from './bodies.js';
import { startN8nWithNode } from './installed-node.js';
import { PREVIOUS_SECRET, SIGNING_SECRET, secondsFromNow, signed, withHeaders } from './signer.js';

const USER = '6f1c2a9e-7b1d-4c55-9a37-0d2e8f4b6a10';
const QUERY = '?x=1&x=2&y=%C3%A9';
const BODIES = [...Object.values(WELL_FORMED), ...Object.values(MALFORMED)];
const FAIL = ['Fail', 'stopAndError', 1, { errorMessage: 'It went wrong' }];

let n8n;
let gateway;
let credentials;
/** Workflow ids, by path. */
const workflows = {};

const trigger = (path, parameters = {}, more = {}) => [
  'Gate',
  'n8n-nodes-gate.gateTrigger',
  1,
  { path, ...parameters },
  { webhookId: randomUUID(), credentials, ...more },
];

/** n8n parks a run that waits for more than 65 seconds. */
const wait = (amount) => ['Wait', 'wait', 1.1, { amount, unit: 'seconds' }, { webhookId: randomUUID() }];

async function publish(path, steps, settings = {}) {
  const workflow = chain(path, ...steps);
  workflows[path] = await n8n.publish({ ...workflow, settings: { ...workflow.settings, ...settings } });
  // n8n registers the path a moment after it answers. It then suggests the right method for a wrong one.
  await vi.waitUntil(async () => (await send(path)).text.includes('Did you mean'), { timeout: 30_000, interval: 100 });
}

const send = (path, request) => call(`${n8n.url}/webhook/${path}`, request);
const deliver = async (path, request) => (await send(path, request)).json();
const runCount = (path) => n8n.executions(workflows[path]).length;
const reaches = (executionId, status) => expect.poll(() => n8n.statusOf(executionId)).toBe(status);

/** The items of the named node, or else of the first node. */
async function itemsOf(executionId, node) {
  await reaches(executionId, 'success');
  const { runData } = (await n8n.execution(executionId)).data.resultData;
  return runData[node ?? Object.keys(runData)[0]][0].data.main[0];
}

const outputOf = async (executionId) => (await itemsOf(executionId))[0];

/** The item, with the bytes of its files, and without what differs from one call to the next. */
async function comparable({ json, binary = {} }) {
  const files = {};
  for (const [name, { id, fileName, ...rest }] of Object.entries(binary)) {
    const bytes = (await n8n.download({ id })).toString('base64');
    files[name] = { ...rest, fileName: fileName.replace(/^[0-9a-f-]{36}$/, 'random'), bytes };
  }
  return { body: json.body, query: json.query, params: json.params, type: json.headers['content-type'], files };
}

/** Sends one event to a sync route. */
async function itemVia(route, body, options) {
  const reply = await gateway.post(route, body, { ...options, query: QUERY });
  expect(reply.status, reply.text).toBe(200);
  return comparable(await outputOf(reply.json().executionId));
}

async function expectNewRun(path, request, earlierId) {
  const answer = await deliver(path, request);
  expect(answer).toEqual({ executionId: expect.stringMatching(/^\d+$/) });
  expect(answer.executionId).not.toBe(earlierId);
}

async function expectOneRunFromTenCopies(path, id) {
  const before = runCount(path);
  const answers = await Promise.all(numbers(10).map((n) => deliver(path, signed({ id, attempt: n + 1 }))));
  const started = answers.filter(({ duplicate }) => !duplicate);
  expect(started).toEqual([{ executionId: expect.stringMatching(/^\d+$/) }]);
  expect(answers.filter(({ duplicate }) => duplicate)).toEqual(Array(9).fill({ ...started[0], duplicate: true }));
  expect(runCount(path)).toBe(before + 1);
}

beforeAll(async () => {
  n8n = await startN8nWithNode({ N8N_PAYLOAD_SIZE_MAX: '1' });
  credentials = await n8n.signingCredential({ signingSecret: SIGNING_SECRET, previousSigningSecret: PREVIOUS_SECRET });
  await publish('orders', [trigger('orders')]);
  await publish('other', [trigger('other')]);
  await publish('slow', [trigger('slow'), wait(60)]);
  await publish('fails', [trigger('fails'), FAIL]);
  await publish(`${USER}/user/1`, [trigger('user/:id', { httpMethod: 'PUT' }, { webhookId: USER })]);
  const responseData = '={{ JSON.stringify({ executionId: $execution.id }) }}';
  await publish('plain', [webhook('plain', { options: { responseData } })]);
  // This stands between the gateway and n8n, and loses the answer to each first attempt.
  const lossy = await startReceiver({
    async '/webhook/orders'({ method, headers, body }) {
      const { status, text } = await send('orders', { method, headers, body });
      return headers['x-gateway-attempt'] === '1' ? 'reset' : { status, body: text };
    },
  });
  // A full batch is sent at once, so these do not depend on the machine's speed.
  const full = (size) => ({ batch: { size, seconds: 600 } });
  gateway = await startGateway(
    {
      retry: { attempts: 3, spreadMinutes: 0.1 },
      destinations: {
        n8n: { url: n8n.url, signingSecret: 'signing', apiKeySecret: 'n8n-api' },
        lossy: { url: lossy.url, signingSecret: 'signing' },
      },
      routes: {
        node: keyed('/webhook/orders', { mode: 'sync' }),
        plain: keyed('/webhook/plain', { mode: 'sync' }),
        users: keyed(`/webhook/${USER}/user/:id`, { mode: 'sync', methods: ['PUT'] }),
        github: { provider: 'github', secret: 'key', to: '/webhook/other' },
        issues: { provider: 'github', secret: 'key', to: '/webhook/issues', waitFor: 'execution', ...full(3) },
        bodies: keyed('/webhook/bodies', full(BODIES.length)),
        deep: keyed('/webhook/deep', full(2)),
        open: keyed('/webhook/orders', full(2)),
        failing: keyed('/webhook/fails', full(3)),
        lossy: keyed({ destination: 'lossy', path: '/webhook/orders' }, full(3)),
      },
    },
    { secrets: { signing: SIGNING_SECRET, 'n8n-api': await n8n.createApiKey(['execution:list', 'execution:read']) } },
  );
});

describe('the signature', () => {
  const changed = (headers) => () => withHeaders(signed(), headers);
  const gzipped = { 'content-encoding': 'gzip' };

  async function expectRefusal(path, request, cause) {
    const before = runCount(path);
    const reply = await send(path, request);
    expect(reply.status).toBe(401);
    expect(reply.text).toMatch(/^\{"code":"gateway_signature_invalid"/);
    expect(reply.json().message).toMatch(cause);
    expect(reply.text).not.toMatch(new RegExp(`[0-9a-f]{32}|${SIGNING_SECRET}|${PREVIOUS_SECRET}`));
    expect(reply.headers['content-security-policy']).toBeUndefined();
    expect(runCount(path)).toBe(before);
  }

  test.each([
    ['a wrong key', () => signed({ secret: 'wrong' }), /does not match/],
    ['a changed delivery id', changed({ 'x-gateway-delivery-id': 'another' }), /does not match/],
    ['a changed run', changed({ 'x-gateway-run': '2' }), /does not match/],
    ['a changed attempt', changed({ 'x-gateway-attempt': '2' }), /does not match/],
    ['a changed route', changed({ 'x-gateway-route': 'admin' }), /does not match/],
    ['a changed type', changed({ 'x-gateway-event-type': 'order.paid' }), /does not match/],
    ['a removed type', changed({ 'x-gateway-event-type': undefined }), /does not match/],
    ['a changed body', () => ({ ...signed(), body: '{"n": 1}' }), /does not match/],
    [
      'a renewed timestamp',
      () => withHeaders(signed({ timestamp: 1 }), { 'x-gateway-timestamp': secondsFromNow(0) }),
      /does not match/,
    ],
    ['an old timestamp', () => signed({ timestamp: secondsFromNow(-310) }), /clock/],
    ['a future timestamp', () => signed({ timestamp: secondsFromNow(310) }), /clock/],
    ['a timestamp that is no number', () => signed({ timestamp: 'now' }), /not a number/],
    ['only the first signature', changed({ 'x-gateway-signature-v2': undefined }), /V2 header is missing/],
    ['a short signature', changed({ 'x-gateway-signature-v2': 'sha256=00' }), /64 hex digits/],
    ['no run number', changed({ 'x-gateway-run': undefined }), /x-gateway-run header is missing/],
    ['a body compressed after signing', () => ({ ...changed(gzipped)(), body: gzipSync('{"n":1}') }), /does not match/],
    ['a body that only claims to be gzip', () => withHeaders(signed({ secret: 'wrong' }), gzipped), /does not match/],
  ])('a call with %s starts no run', (_, request, cause) => expectRefusal('orders', request(), cause));

  test("a body over n8n's limit starts no run", async () => {
    const before = runCount('orders');
    const reply = await send('orders', signed({ body: 'x'.repeat(1024 * 1024 + 1) }));
    expect([reply.status, reply.json().code, runCount('orders')]).toEqual([413, 'body_too_large', before]);
  });

  test('an empty secret verifies nothing', async () => {
    for (const [path, signingSecret, cause] of [
      ['no-previous', SIGNING_SECRET, /does not match/],
      ['no-secret', '', /empty signing secret/],
    ]) {
      const own = await n8n.signingCredential({ signingSecret, previousSigningSecret: '' });
      await publish(path, [trigger(path, {}, { credentials: own })]);
      await expectRefusal(path, signed({ secret: '' }), cause);
    }
  });

  test.each([
    ['the previous secret', () => signed({ secret: PREVIOUS_SECRET })],
    ['a timestamp of almost five minutes ago', () => signed({ timestamp: secondsFromNow(-285) })],
  ])('a call with %s runs', (_, request) => expectNewRun('orders', request()));
});

describe('the answer and the output', () => {
  test('the answer has the execution id, and does not wait for the run', async () => {
    const reply = await send('slow', signed());
    expect([reply.status, reply.headers['content-type']]).toEqual([200, 'application/json; charset=utf-8']);
    expect(reply.text).toMatch(/^\{"executionId":"\d+"\}$/);
    expect(await n8n.statusOf(reply.json().executionId)).toBe('running');
  });

  test('the item describes the delivery, and has no signature', async () => {
    const request = signed({ id: 'd-1', attempt: 3, type: 'caf%C3%A9%20open' });
    const { json } = await outputOf((await deliver('orders?a=1', request)).executionId);
    expect(json).toEqual({
      route: 'orders',
      type: 'café open',
      deliveryId: 'd-1',
      attempt: 3,
      body: { n: 1 },
      headers: expect.objectContaining({ 'x-gateway-delivery-id': 'd-1', 'x-gateway-attempt': '3' }),
      query: { a: '1' },
      params: {},
    });
    expect(Object.keys(json.headers).join()).not.toContain('signature');
  });

  test('a delivery with no type has none in the item', async () => {
    const { json } = await outputOf((await deliver('orders', signed({ type: '' }))).executionId);
    expect(json).not.toHaveProperty('type');
  });

  test("n8n's API lists a failed run, with the delivery id in the first node's output", async () => {
    const { executionId } = await deliver('fails', signed({ id: 'd-failed' }));
    await reaches(executionId, 'error');
    const { data } = await n8n.api('/executions?status=error&includeData=true');
    const listed = data.find(({ id }) => String(id) === executionId);
    expect(listed.mode).toBe('webhook');
    expect(listed.data.resultData.runData.Gate[0].data.main[0][0].json.headers).toMatchObject({
      'x-gateway-delivery-id': 'd-failed',
      'x-gateway-attempt': '1',
    });
  });
});

describe('through the gateway', () => {
  test.each(Object.entries(WELL_FORMED))('%s arrives as it does on a Webhook node', async (_, request) => {
    const [ours, theirs] = [await itemVia('node', ...request), await itemVia('plain', ...request)];
    // A Webhook node numbers a repeated field's files in the order in which it finishes writing them, which varies.
    // They were sent with the shorter first.
    if (theirs.files.pages0) {
      const { pages0, pages1 } = theirs.files;
      [theirs.files.pages0, theirs.files.pages1] = [pages0, pages1].sort((a, b) => a.bytes.length - b.bytes.length);
    }
    expect(ours).toEqual(theirs);
  });

  test.each(Object.entries(MALFORMED))('a malformed body (%s) arrives as binary data', async (_, [body, options]) => {
    const item = await itemVia('node', body, options);
    expect(item.body).toEqual({});
    expect(item.files.data.bytes).toBe(Buffer.from(body).toString('base64'));
  });

  test("a sender's Content-Encoding does not break the signature", async () => {
    const item = await itemVia('node', gzipSync('{"a":1}'), { headers: { 'content-encoding': 'gzip' } });
    expect(item.body).toEqual({ a: 1 });
  });

  test('a path parameter and another method work', async () => {
    const reply = await post(`${gateway.url}/users/webhook/Ann%20Lee`, {}, { method: 'PUT' });
    expect((await outputOf(reply.json().executionId)).json.params).toEqual({ id: 'Ann Lee' });
  });

  test("a queued delivery has the gateway's own route, type and id", async () => {
    await gateway.post('github', '{}', await asGitHub('{}', { event: 'push' }));
    await expect.poll(() => n8n.succeeded(workflows.other)).toHaveLength(1);
    const [delivery] = await gateway.deliveries('--route', 'github');
    const { json } = await outputOf(n8n.succeeded(workflows.other)[0].id);
    expect(json).toMatchObject({ route: 'github', type: 'push', deliveryId: delivery.id, attempt: 1 });
  });
});

describe('a batch', () => {
  const eventIdOf = ({ headers }) => headers['x-gateway-event-id'];
  const show = (eventId) => gateway.json('deliveries', 'show', eventId);

  /** Sends three events to a route, and returns their ids. */
  async function sendThree(route) {
    const ids = [];
    for (const n of numbers(3)) ids.push(eventIdOf(await gateway.post(route, { n })));
    return ids;
  }

  test('each event is an item with its own ids, type, headers and query, and the gateway follows the run', async () => {
    const rename = { mode: 'raw', jsonOutput: "={{ { from: $('Gate').item.json.body.n } }}", options: {} };
    await publish('issues', [trigger('issues'), ['Next', 'noOp', 1, {}], ['Rename', 'set', 3.4, rename]]);
    const types = ['issues', 'push', 'issues'];
    const eventIds = [];
    for (const [n, event] of types.entries()) {
      const body = JSON.stringify({ n });
      const options = { ...(await asGitHub(body, { event, id: `github-${n}` })), query: `?n=${n}` };
      eventIds.push(eventIdOf(await gateway.post('issues', body, options)));
    }
    await expect.poll(() => gateway.deliveries('--route', 'issues', '--state', 'delivered')).toHaveLength(3);

    const deliveries = await Promise.all(eventIds.map(show));
    const executionIds = n8n.executions(workflows.issues).map(({ id }) => String(id));
    expect(executionIds).toHaveLength(1);
    for (const { execution } of deliveries) expect(execution).toMatchObject({ id: executionIds[0], status: 'success' });
    const items = (await itemsOf(executionIds[0])).map(({ json }) => json);
    expect(items).toEqual(
      types.map((type, n) => ({
        route: 'issues',
        type,
        deliveryId: deliveries[n].id,
        attempt: 1,
        batchId: deliveries[0].id,
        eventId: eventIds[n],
        receivedAt: expect.stringMatching(/^\d{4}-.*Z$/),
        method: 'POST',
        body: { n },
        headers: expect.objectContaining({
          'x-github-delivery': `github-${n}`,
          'x-gateway-delivery-id': deliveries[n].id,
          'x-gateway-event-type': type,
        }),
        query: { n: String(n) },
        params: {},
      })),
    );
    expect(JSON.stringify(items)).not.toContain('x-gateway-signature');
    const renamed = await itemsOf(executionIds[0], 'Rename');
    expect(renamed.map(({ json }) => json.from)).toEqual([0, 1, 2]);
  });

  test('every kind of body arrives as it does alone', async () => {
    await publish('bodies', [trigger('bodies')]);
    for (const [body, options] of BODIES) await gateway.post('bodies', body, { ...options, query: QUERY });
    await expect.poll(() => runCount('bodies')).toBe(1);
    const items = await itemsOf(n8n.executions(workflows.bodies)[0].id);
    expect(items).toHaveLength(BODIES.length);
    // The gateway reads these two itself. It drops a form's leading "?", and can read ASCII in a charset it does not know.
    const differences = new Map([
      [WELL_FORMED['a form'], { body: { q: '1', a: ['1', '2'], 'b[c]': 'Zoë L', empty: '', bad: '%zz' } }],
      [MALFORMED.charset, { body: 'hello', files: {} }],
    ]);
    for (const [at, request] of BODIES.entries()) {
      const alone = await itemVia('node', ...request);
      expect.soft(await comparable(items[at])).toEqual({ ...alone, ...differences.get(request) });
    }
    expect(JSON.stringify(items)).not.toContain('x-api-key');
  });

  test('JSON that is nested too deeply for n8n is binary data, and the rest of its batch runs', async () => {
    await publish('deep', [trigger('deep'), ['Next', 'noOp', 1, {}]]);
    const deep = `${'{"a":'.repeat(20_000)}1${'}'.repeat(20_000)}`;
    for (const body of [deep, { n: 1 }]) await gateway.post('deep', body);
    await expect.poll(() => runCount('deep')).toBe(1);
    const [first, second] = await itemsOf(n8n.executions(workflows.deep)[0].id);
    expect([String(await n8n.download(first.binary.data)), second.json.body]).toEqual([deep, { n: 1 }]);
  });

  test('a copy of one of its events is an item of the same shape', async () => {
    const eventId = eventIdOf(await gateway.post('open', { n: 1 }));
    const { stdout } = await gateway.cli(['replay', eventId, '--to', '/webhook/orders']);
    const { json } = await outputOf(/"executionId":"(\d+)"/.exec(stdout)[1]);
    expect(json).toMatchObject({ eventId, deliveryId: json.batchId, body: { n: 1 } });
  });

  test('a batch whose answer was lost runs once', async () => {
    const before = runCount('orders');
    const [first] = await sendThree('lossy');
    await expect.poll(() => gateway.deliveries('--route', 'lossy', '--state', 'delivered')).toHaveLength(3);
    expect((await show(first)).history.map(({ meaning }) => meaning)).toEqual(['reset', 'accepted']);
    expect(runCount('orders')).toBe(before + 1);
  });

  test('the failure scan marks every event of a failed run, and a replay runs each again', async () => {
    const before = runCount('fails');
    await sendThree('failing');
    const filters = ['--route', 'failing', '--execution', 'failed'];
    const failedRuns = async () => (await gateway.deliveries(...filters)).map(({ execution }) => execution.id);
    await expect.poll(failedRuns).toHaveLength(3);
    const [batchRun] = n8n.executions(workflows.fails).slice(before);
    expect(await failedRuns()).toEqual(Array(3).fill(String(batchRun.id)));

    await gateway.json('replay', ...filters, '--yes');
    await expect.poll(async () => new Set(await failedRuns()).size).toBe(3);
    expect(runCount('fails')).toBe(before + 4);
  });

  describe('a single event whose body looks like a batch', () => {
    const event = { id: 'e', delivery_id: 'd', type: 'paid', format: 'json', query: {}, headers: {} };
    const lookalike = (id) => ({ batch_id: id, items: [1, 2], events: [event, event] });
    const MARKED = { 'x-gateway-batch-size': '2' };

    test.each([
      ['has its own delivery id', (id) => lookalike(id), {}],
      ["has had a batch's header added on the way", () => lookalike('another'), MARKED],
    ])('stays one item if it %s', async (_, bodyFor, headers) => {
      const id = randomUUID();
      const request = withHeaders(signed({ id, body: JSON.stringify(bodyFor(id)) }), headers);
      const items = await itemsOf((await deliver('orders', request)).executionId);
      expect(items.map(({ json }) => [json.type, json.body])).toEqual([['order.created', bodyFor(id)]]);
    });

    test("does not bring a batch's header through the gateway", async () => {
      const reply = await gateway.post('node', lookalike('another'), { headers: MARKED });
      expect((await outputOf(reply.json().executionId)).json.headers).not.toHaveProperty('x-gateway-batch-size');
    });
  });
});

describe('repeats', () => {
  test.each(['orders', 'slow'])('10 concurrent copies start one run of "%s", and all get its id', (path) =>
    expectOneRunFromTenCopies(path, randomUUID()),
  );

  test('20 different deliveries at once all run, and each repeat gets its own id', async () => {
    const requests = numbers(20).map(() => signed());
    const deliverAll = () => Promise.all(requests.map((request) => deliver('orders', request)));
    const answers = await deliverAll();
    expect(new Set(answers.map(({ executionId }) => executionId)).size).toBe(20);
    for (const { executionId } of answers) await reaches(executionId, 'success');
    expect(await deliverAll()).toEqual(answers.map(({ executionId }) => ({ executionId, duplicate: true })));
  });

  test('the repeat of a run that is parked on a Wait node is dropped', async () => {
    await publish('parked', [trigger('parked'), wait(3600)]);
    const request = signed();
    const { executionId } = await deliver('parked', request);
    await reaches(executionId, 'waiting');
    expect(await deliver('parked', request)).toEqual({ executionId, duplicate: true });
  });

  test('a higher run number runs, and so does the same delivery to another workflow', async () => {
    const id = randomUUID();
    const { executionId } = await deliver('orders', signed({ id }));
    await expectNewRun('orders', signed({ id, run: 2 }), executionId);
    await expectNewRun('other', signed({ id }), executionId);
  });

  test('a forged call does not block the real delivery', async () => {
    const id = randomUUID();
    await send('orders', signed({ id, secret: 'wrong' }));
    await expectNewRun('orders', signed({ id }));
  });

  test('a repeat after a failed run runs', async () => {
    const request = signed();
    const { executionId } = await deliver('fails', request);
    await reaches(executionId, 'error');
    await expectNewRun('fails', request, executionId);
  });

  test('a repeat after a failed run that n8n did not save runs', async () => {
    await publish('unsaved', [trigger('unsaved'), FAIL], { saveDataErrorExecution: 'none' });
    const request = signed();
    const { executionId } = await deliver('unsaved', request);
    await expect.poll(() => n8n.statusOf(executionId).catch(String)).toContain('404');
    await expectNewRun('unsaved', request, executionId);
  });

  test("a repeat after the workflow's timeout runs", async () => {
    await publish('timeout', [trigger('timeout'), wait(60)], { executionTimeout: 1 });
    const request = signed();
    const { executionId } = await deliver('timeout', request);
    await reaches(executionId, 'canceled');
    await expectNewRun('timeout', request, executionId);
  });

  test('after a run is stopped, 10 concurrent copies start one more', async () => {
    const id = randomUUID();
    const { executionId } = await deliver('parked', signed({ id }));
    await reaches(executionId, 'waiting');
    await n8n.editor(`/executions/${executionId}/stop`, {});
    await expectOneRunFromTenCopies('parked', id);
  });
});

describe('the editor', () => {
  test('the test URL listens for one verified call, and drops no repeat', async () => {
    const id = await n8n.create(chain('draft', trigger('draft'), ['Next', 'noOp', 1, {}]));
    const listen = async (start) => (await n8n.editor(`/workflows/${id}/run`, start)).data;
    const sendTest = (request) => call(`${n8n.url}/webhook-test/draft`, request);
    const request = signed({ id: 'd-test' });
    expect((await sendTest(request)).status).toBe(404);

    // "Execute workflow", and then "Execute step" on the node.
    for (const start of [
      { triggerToStartFrom: { name: 'Gate' } },
      { destinationNode: { nodeName: 'Gate', mode: 'inclusive' } },
    ]) {
      expect(await listen(start)).toEqual({ waitingForWebhook: true });
      expect((await sendTest(signed({ secret: 'wrong' }))).status).toBe(401);
      const answer = (await sendTest(request)).json();
      expect(answer).toEqual({ executionId: expect.stringMatching(/^\d+$/) });
      expect((await outputOf(answer.executionId)).json).toMatchObject({ deliveryId: 'd-test', body: { n: 1 } });
      expect((await n8n.execution(answer.executionId)).mode).toBe('manual');
      await expect.poll(async () => (await sendTest(signed({ secret: 'wrong' }))).status).toBe(404);
    }
    expect(n8n.succeeded(id)).toHaveLength(2);
  });

  test("the credential's test passes if there is a secret", async () => {
    const { id, name } = credentials.gateSigningApi;
    const tested = async (signingSecret) => {
      const body = { credentials: { id, name, type: 'gateSigningApi', data: { signingSecret } } };
      return (await n8n.editor('/credentials/test', body)).data.status;
    };
    expect([await tested('set'), await tested('')]).toEqual(['OK', 'Error']);
  });
});

test('after n8n is killed, the crashed run names its delivery, and repeats run', async () => {
  const [finished, interrupted] = [signed(), signed({ id: 'd-crashed' })];
  const succeeded = await deliver('orders', finished);
  await reaches(succeeded.executionId, 'success');
  const { executionId } = await deliver('slow', interrupted);
  expect(await deliver('slow', interrupted)).toEqual({ executionId, duplicate: true });

  await n8n.stop('SIGKILL');
  await n8n.start();

  await reaches(executionId, 'crashed');
  const [first] = (await n8n.execution(executionId)).data.executionData.nodeExecutionStack;
  expect(first.data.main[0][0].json.headers['x-gateway-delivery-id']).toBe('d-crashed');
  await expectNewRun('slow', interrupted, executionId);
  await expectNewRun('orders', finished, succeeded.executionId);
  // n8n would otherwise wait for the slow run before it stops.
  await n8n.stop('SIGKILL');
});
