// What n8n gets from routes with `debounce` and `batch`. The simulator covers their timing and their faults.
import { spawn } from 'node:child_process';
import { createHmac, randomBytes } from 'node:crypto';
import { beforeAll, describe, expect, test } from 'vitest';
import { CLI } from '../support/cli.js';
import { startClockedGateway } from '../support/clocked-gateway.js';
import { keyed } from '../support/gateway.js';
import { multipart } from '../support/multipart.js';
import { startReceiver } from '../support/receiver.js';
import { onCleanUp, scratchFile } from '../support/scratch.js';
import { asGitHub, call, numbers, post, SECRET } from '../support/senders.js';
import { githubHeaders, hmacHex, NODE_ANSWERS, tagged, withTriggers } from '../support/tagged-workflows.js';

const SIGNING_KEY = 'signing-key-9Xv2Lq7Rt4Bn8Mc3Zd6Hs1';
const NODE_SECRET = 'f1e2d3c4b5a697887766554433221100';
const FORM = 'application/x-www-form-urlencoded';
const MiB = 1024 * 1024;
/** No burst ends by itself during a test. */
const LONG = { seconds: 30, maxSeconds: 120 };
const workflow = tagged('Issues', 'githubTrigger', { staticData: { webhookSecret: NODE_SECRET } });

let n8n;
let gateway;

beforeAll(async () => {
  const withNodes = await withTriggers({}, { debounce: { by: 'body.issue', ...LONG } });
  n8n = Object.assign(withNodes.n8n, {
    workflows: [workflow],
    node: ({ path }) => path === workflow.path && NODE_ANSWERS.started,
  });
  const routes = {
    crm: keyed('/webhook/crm', {
      debounce: { by: 'body.id', ...LONG },
      dedupe: 'body.event',
      methods: ['POST', 'PUT'],
    }),
    chat: keyed('/webhook/chat', { batch: { by: 'body.chat', ...LONG }, dedupe: 'body.n' }),
    any: keyed('/webhook/any', { batch: LONG, methods: ['GET', 'POST'] }),
    labelled: keyed({ path: '/webhook/labelled', contentType: FORM }, { batch: { by: 'body.chat', ...LONG } }),
    users: keyed('/webhook/users/:id', { batch: LONG }),
    xml: keyed('/webhook/xml', { debounce: { by: 'body.order.id', ...LONG } }),
    code: {
      provider: 'github',
      secret: 'key',
      batch: LONG,
      to: [
        { path: '/webhook/pushes', when: { type: 'push' } },
        { path: '/webhook/code', when: { 'body.keep': true } },
      ],
    },
  };
  gateway = await startClockedGateway(
    {
      destinations: { n8n: { ...withNodes.config.destinations.n8n, signingSecret: 'signing' } },
      routes: { ...withNodes.config.routes, ...routes },
    },
    { secrets: { ...withNodes.secrets, signing: SIGNING_KEY } },
  );
  await gateway.scan();
});

/** Lets every open burst end, and returns the calls that n8n then gets. */
async function callsAfterBursts() {
  const before = n8n.requests.length;
  gateway.skip(2 * LONG.maxSeconds * 1000);
  while ((await gateway.messages()).length > 0) await gateway.forward();
  return n8n.requests.slice(before).filter(({ path }) => path.startsWith('/webhook'));
}

/** Returns the id of the event. */
async function send(route, body, options = {}) {
  const reply = await gateway.post(route, body, options);
  expect(reply.status, reply.text).toBe(200);
  return reply.headers['x-gateway-event-id'];
}

const typed = (type) => ({ headers: { 'content-type': type } });
const sorted = (lists) =>
  lists
    .map((list) => JSON.stringify(list))
    .sort()
    .map((text) => JSON.parse(text));

describe('debounce', () => {
  test("delivers each key's last event as it was sent, and a duplicate of an earlier event is not the last", async () => {
    const last = '{ "id" :1,\r\n"event":"c", "total": 12345678901234567890.10 }\n';
    await send('crm', { id: 1, event: 'a' });
    await send('crm', { id: 2, event: 'b' });
    await send('crm', last, { method: 'PUT', query: '?v=3', headers: { 'x-version': '3' } });
    await send('crm', { id: 1, event: 'a' });
    const calls = await callsAfterBursts();
    expect(calls.map(({ body }) => body.toString()).sort()).toEqual([last, '{"id":2,"event":"b"}']);
    expect(calls.find(({ method }) => method === 'PUT')).toMatchObject({ query: 'v=3', headers: { 'x-version': '3' } });
    const states = (await gateway.deliveries({ route: 'crm' })).map(({ state }) => state);
    expect(states.sort()).toEqual(['delivered', 'delivered', 'superseded']);
  });

  test('reads `by` from XML, and refuses a body in which it cannot be read', async () => {
    const order = (id, version) => `<order><id>${id}</id><v>${version}</v></order>`;
    for (const body of [order(1, 1), order(2, 1), order(1, 2)]) await send('xml', body, typed('application/xml'));
    expect((await gateway.post('xml', '<order><id>1', typed('application/xml'))).status).toBe(400);
    expect((await gateway.post('xml', '{"order":')).status).toBe(400);
    expect((await callsAfterBursts()).map(({ body }) => body.toString()).sort()).toEqual([order(1, 2), order(2, 1)]);
  });

  test("gives a tagged trigger's node the last event, with a signature that the node accepts", async () => {
    const bodies = numbers(3).map((version) => `{"issue": 7, "version": ${version}}`);
    for (const body of bodies) {
      const headers = githubHeaders(NODE_SECRET, body, 'issues');
      expect((await call(`${gateway.url}/links${workflow.path}`, { method: 'POST', headers, body })).status).toBe(200);
    }
    expect(await callsAfterBursts()).toMatchObject([
      {
        path: workflow.path,
        body: Buffer.from(bodies[2]),
        headers: { 'x-hub-signature-256': `sha256=${hmacHex(NODE_SECRET, bodies[2])}` },
      },
    ]);
  });
});

describe('batch', () => {
  test("delivers each key's events in one call, oldest first and without duplicates", async () => {
    for (const [chat, n] of ['a1', 'b2', 'a3', 'a1']) await send('chat', { chat, n });
    await send('chat', ...(await multipart({ chat: 'a', n: '4' })));
    const batches = (await callsAfterBursts()).map((request) => request.json().items.map(({ n }) => n));
    expect(sorted(batches)).toEqual([['1', '3', '4'], ['2']]);
  });

  test('sends an event that lacks `by` in a batch of its own', async () => {
    for (const n of ['x', 'y']) await send('chat', { n });
    expect(sorted((await callsAfterBursts()).map((one) => one.json().items))).toEqual([[{ n: 'x' }], [{ n: 'y' }]]);
  });

  test("applies `when` to each event, names each event's id and type, and signs the batch's body", async () => {
    const ids = [];
    for (const [event, keep] of [
      ['push', true],
      ['issues', false],
      ['issues', true],
      ['push', false],
    ]) {
      const body = JSON.stringify({ event, keep });
      ids.push(await send('code', body, await asGitHub(body, { event })));
    }
    const calls = await callsAfterBursts();
    const [mixed, pushes] = calls.sort((one, other) => one.path.localeCompare(other.path));
    expect(mixed.json().events).toMatchObject([
      { id: ids[0], type: 'push' },
      { id: ids[2], type: 'issues' },
    ]);
    expect(pushes.json().events).toMatchObject([{ id: ids[0] }, { id: ids[3] }]);
    expect(calls.map(({ headers }) => headers['x-gateway-event-type'])).toEqual([undefined, 'push']);

    const sign = (prefix, body) =>
      `sha256=${createHmac('sha256', SIGNING_KEY).update(prefix).update(body).digest('hex')}`;
    for (const { headers, body, json } of calls) {
      const covered = ['timestamp', 'route', 'delivery-id', 'attempt', 'run', 'event-type'];
      const lines = ['v2', ...covered.map((name) => headers[`x-gateway-${name}`] ?? ''), ''];
      expect(headers).toMatchObject({
        'x-gateway-delivery-id': json().batch_id,
        'x-gateway-signature': sign(`${headers['x-gateway-timestamp']}.`, body),
        'x-gateway-signature-v2': sign(lines.join('\n'), body),
      });
    }
  });

  test('keeps the events of different path parameters apart', async () => {
    for (const [n, user] of ['ada', 'bob', 'ada'].entries()) await post(`${gateway.url}/users/webhook/${user}`, { n });
    expect(sorted((await callsAfterBursts()).map(({ path, json }) => [path, json().items]))).toEqual([
      ['/webhook/users/ada', [{ n: 0 }, { n: 2 }]],
      ['/webhook/users/bob', [{ n: 1 }]],
    ]);
  });

  test("reads `by` and each body under the target's contentType", async () => {
    for (const n of [1, 2]) await send('labelled', `chat=a&n=${n}`, typed('text/plain'));
    const calls = await callsAfterBursts();
    expect(calls).toMatchObject([{ headers: { 'content-type': 'application/json' } }]);
    expect(calls[0].json().items).toEqual([
      { chat: 'a', n: '1' },
      { chat: 'a', n: '2' },
    ]);
  });

  test("is a POST with none of a sender's headers or query, which are in `events` without the credential", async () => {
    await call(`${gateway.url}/any/webhook?a=1&b=%22&a=2`, { headers: { 'x-api-key': SECRET, 'x-note': '"}]' } });
    const [request] = await callsAfterBursts();
    expect(request).toMatchObject({ method: 'POST', query: '' });
    expect(request.headers).not.toHaveProperty('x-note');
    expect(request.json()).toMatchObject({
      items: [null],
      events: [{ format: 'empty', method: 'GET', query: { a: ['1', '2'], b: '"' }, headers: { 'x-note': '"}]' } }],
    });
    expect(request.body.includes(SECRET)).toBe(false);
  });

  test('stays within 1 MB unless its only event is larger, and never reaches the 16 MiB that n8n takes', async () => {
    const large = numbers(3).map((n) => ({ n, text: 'x'.repeat(400_000) }));
    // JSON needs six bytes for each of these.
    const escapes = Buffer.alloc(4 * MiB, 1);
    for (const body of large) await send('any', body);
    await send('any', escapes, typed('text/plain'));
    await send('any', { n: 'last' });
    const calls = await callsAfterBursts();
    expect(calls.map(({ json }) => json().items.length)).toEqual([2, 1, 1, 1]);
    expect(calls.map(({ body }) => Math.ceil(body.length / MiB))).toEqual([1, 1, 6, 1]);
    const items = calls.flatMap(({ json }) => json().items);
    // A failed comparison of values this large would print them.
    expect(JSON.stringify(items) === JSON.stringify([...large, escapes.toString('base64'), { n: 'last' }])).toBe(true);
  });
});

const latin1 = (text) => Buffer.from(text, 'latin1');
const utf16 = (text) => Buffer.from(`\uFEFF${text}`, 'utf16le');
const part = (head, value) => `--b\r\nContent-Disposition: form-data; ${head}\r\n\r\n${value}\r\n`;
const parts = (...all) => `${all.join('')}--b--\r\n`;
const [JSON_TYPE, PARTS] = ['application/json', 'multipart/form-data; boundary=b'];
const EXACT_JSON = ' {"id" : 12345678901234567890,\t"price":1.10, "s":"\\u00e9\\ud800é"}\r\n';
const FILE = 'name="f"; filename="a.png"\r\nContent-Type: image/png';
const NO_FILE = 'name="f"; filename=""\r\nContent-Type: application/octet-stream';

/** A name, a content type, a body, and its format and item. Text and base64 need no item if that is the body itself. */
const BODIES = [
  ['JSON', JSON_TYPE, EXACT_JSON, 'json', JSON.parse(EXACT_JSON)],
  ['a JSON list', JSON_TYPE, '[1,2]', 'json', [1, 2]],
  ['a JSON number', 'application/vnd.api+json', '42', 'json', 42],
  ['JSON with a byte order mark', JSON_TYPE, '\uFEFF{"a":1}', 'json', { a: 1 }],
  ['JSON in Latin-1', `${JSON_TYPE}; charset=iso-8859-1`, latin1('{"a":"Müller"}'), 'json', { a: 'Müller' }],
  ['JSON in UTF-16', JSON_TYPE, utf16('{"a":"é😀"}'), 'json', { a: 'é😀' }],
  ['JSON that is labelled as a form', FORM, '{"a":"1+1"}', 'json', { a: '1+1' }],
  ['JSON that is not in its charset', JSON_TYPE, latin1('{"a":"Müller"}'), 'base64'],
  ['JSON that is cut short', JSON_TYPE, '{"a":"', 'text'],
  ['JSON that would make two items', JSON_TYPE, '{"a":1},{"b":2}', 'text'],
  ['JSON that would close the list', JSON_TYPE, '1],"batch_id":"mine","x":[1', 'text'],
  ['JSON that is nested too deeply', JSON_TYPE, '['.repeat(20_000) + ']'.repeat(20_000), 'text'],
  ['blanks that are labelled as JSON', JSON_TYPE, ' \n', 'text'],
  ['a form', FORM, 'a=1&b=x+y%22&a=2&c', 'form', { a: ['1', '2'], b: 'x y"', c: '' }],
  ['a form with a field named __proto__', FORM, '__proto__=1', 'form', JSON.parse('{"__proto__":"1"}')],
  ['a form with a byte order mark', FORM, '\uFEFFa=1', 'form', { a: '1' }],
  ['a form in Shift JIS', `${FORM}; charset=shift_jis`, 'a=%93%FA%96%7B', 'form', { a: '日本' }],
  ['a form in Latin-1 with no label', FORM, 'a=M%FCller', 'form', { a: 'Müller' }],
  ['a form in UTF-16', FORM, utf16('a=é&b=2'), 'form', { a: 'é', b: '2' }],
  [
    'a form with too many fields to read',
    FORM,
    numbers(10_001)
      .map((n) => `f${n}=1`)
      .join('&'),
    'text',
  ],
  ['binary data that is labelled as a form', FORM, latin1('\x89PNG\0+%41&&'), 'base64'],
  ['multipart fields', PARTS, parts(part('name="a"', '"1'), part('name="a"', 'é')), 'form', { a: ['"1', 'é'] }],
  [
    'multipart with an empty file input',
    PARTS,
    parts(part('name="a"', '1'), part(NO_FILE, '')),
    'form',
    { a: '1', f: '' },
  ],
  ['multipart with a file', PARTS, parts(part('name="a"', '1'), part(FILE, 'PNG')), 'base64'],
  ['multipart with a file that has no type', PARTS, parts(part('name="f"; filename="a.txt"', 'x')), 'base64'],
  ['malformed multipart', PARTS, 'no parts here', 'base64'],
  ['text', 'text/plain', 'a "quote", a \\ and\na line \u2028', 'text'],
  ['text that looks like a number', 'text/plain', '42', 'text'],
  ['text in windows-1252', 'text/plain; charset=windows-1252', latin1('5 \x80'), 'text', '5 €'],
  ['XML', 'application/xml', '<a b="1">é</a>', 'text'],
  [
    'XML that names its charset',
    'text/xml',
    latin1('<?xml version="1.0" encoding="ISO-8859-1"?><a>é</a>'),
    'text',
    '<?xml version="1.0" encoding="ISO-8859-1"?><a>é</a>',
  ],
  ['binary data', 'image/png', latin1('\x89PNG\r\n\xff'), 'base64'],
  ['binary data that is valid UTF-8', 'application/octet-stream', '\x08\0\x12', 'base64'],
  ['binary data that is too large for the table', 'application/octet-stream', randomBytes(500_000), 'base64'],
  ['no body', JSON_TYPE, '', 'empty', null],
];

describe('in one batch of every kind of body', () => {
  let ids;
  let calls;
  let batch;

  beforeAll(async () => {
    ids = [];
    for (const [, type, body] of BODIES) ids.push(await send('any', body, typed(type)));
    calls = await callsAfterBursts();
    batch = calls[0].json();
  });

  test("each event has one item, and a JSON body's own bytes are its item", () => {
    expect(calls).toHaveLength(1);
    expect(Object.keys(batch)).toEqual(['batch_id', 'items', 'events']);
    expect(batch.events.map(({ id }) => id)).toEqual(ids);
    expect(batch.items).toHaveLength(BODIES.length);
    expect(calls[0].body.toString()).toContain(`"items":[${EXACT_JSON},`);
  });

  test.each(BODIES.map(([name, , , format], index) => [name, format, index]))('%s is %s', (_name, format, index) => {
    const [, type, body, , item = Buffer.from(body).toString(format === 'base64' ? 'base64' : 'utf8')] = BODIES[index];
    expect(batch.events[index]).toMatchObject({ format, headers: { 'content-type': type } });
    expect(batch.items[index]).toEqual(item);
  });
});

describe('for someone who builds the workflow of a batch route', () => {
  test('`replay --to` and `listen` send an event as a batch of one', async () => {
    const eventId = await send('labelled', 'chat=copied', typed('text/plain'));
    await callsAfterBursts();
    expect(await gateway.json('replay', eventId, '--to', '/webhook-test/labelled')).toMatchObject({ asBatch: true });

    const local = await startReceiver();
    const words = ['listen', 'labelled', '--since', '1h', '--to', local.url, '--data', gateway.data];
    const listener = spawn(process.execPath, [CLI, ...words], { stdio: 'ignore' });
    onCleanUp(() => listener.kill());
    const isCopy = ({ body }) => body.includes(eventId);
    await expect.poll(() => local.requests.some(isCopy)).toBe(true);
    listener.kill();

    for (const { json, headers } of [n8n.at('/webhook-test/labelled')[0], local.requests.find(isCopy)]) {
      const batch = { batch_id: headers['x-gateway-delivery-id'], items: [{ chat: 'copied' }] };
      expect(json()).toMatchObject({ ...batch, events: [{ id: eventId }] });
    }
  });

  test('`send` says whether its event waits for others', async () => {
    const sent = async (body) => (await gateway.cli(['send', 'chat', '--body', scratchFile('body.json', body)])).stdout;
    expect(await sent('{"chat":"sent"}')).toContain('Its batch is sent after 30 s with no further event');
    expect(await sent('{}')).toContain('has no value for batch.by, so it is sent at once');
    await callsAfterBursts();
  });

  test('`routes` checks the key, lists it, and says what its removal means for a waiting batch', async () => {
    const add = (...more) =>
      gateway.cli([
        ...'routes add late --provider api-key --secret key --to /webhook/late --set batch={}'.split(' '),
        ...more,
      ]);
    expect(await add('--mode', 'sync')).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('batch: each sender'),
    });
    expect((await add()).code).toBe(0);
    expect((await gateway.cli(['routes', 'list'])).stdout).toMatch(/late +api-key +async\+batch/);
    await expect.poll(async () => (await gateway.post('late')).status).toBe(200);
    const { stderr } = await gateway.cli(['routes', 'edit', 'late', '--unset', 'batch']);
    expect(stderr).toContain('no longer a list of items');
    expect(stderr).toContain('1 pending delivery. Such deliveries are still sent in batches');
    expect((await callsAfterBursts()).map(({ json }) => json().items)).toEqual([[{}]]);
  });
});
