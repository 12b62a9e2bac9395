// `debounce` and `batch` in front of a real n8n. The runs are counted in n8n's own database.
import { randomInt } from 'node:crypto';
import { beforeAll, describe, test, vi } from 'vitest';
import { keyed, startGateway } from '../support/gateway.js';
import { chain, example, freePort, startN8n, untilRegistered, webhook } from '../support/n8n.js';
import { startReceiver } from '../support/receiver.js';
import { numbers, SECRET } from '../support/senders.js';
import { startVendor } from '../support/vendors.js';

const PATIENTLY = { timeout: 180_000, interval: 500 };
/** On a busy machine too, two requests are sent within the first time, and the gateway restarts within the second. */
const [QUIET_SECONDS, QUIET_SECONDS_WITH_RESTART] = [20, 40];
/** A full batch is sent at once, so this does not depend on the machine's speed. */
const THREE = { size: 3, seconds: 600 };
const MESSAGES = ['hi', 'is order_7 <late> & lost?', 'thanks'];
const ANSWER = 'You wrote:\nhi\nis order_7 &lt;late&gt; &amp; lost?\nthanks';
const GIVES_ID = { options: { responseData: '={{ $execution.id }}' } };

let n8n;
let gateway;
let telegram;
let telegramTrigger;
/** Each workflow posts the body that it got to this server, at a path that is the workflow's name. */
let backend;
let releaseHeldRuns;

const report = (name) => [
  'Report',
  'httpRequest',
  4.2,
  {
    method: 'POST',
    url: `${backend.url}/${name}`,
    sendBody: true,
    specifyBody: 'json',
    jsonBody: '={{ JSON.stringify($json.body) }}',
    options: {},
  },
];
const reporting = (name, parameters) => chain(name, webhook(name, parameters), report(name));
const reported = (name) => backend.at(`/${name}`).map((request) => request.json());

/** The recipe's workflow, with its last node activated and pointed at the mock. */
function chatBot(name) {
  const workflow = { ...example('chat-bot'), id: name, name };
  const nodeNamed = (wanted) => workflow.nodes.find((node) => node.name === wanted);
  Object.assign(nodeNamed('Webhook'), { webhookId: name }).parameters.path = name;
  Object.assign(nodeNamed('Send'), { disabled: false, credentials: { telegramApi: { id: name, name } } });
  return workflow;
}

/** Answers 422 to a batch that has an order with no amount, and otherwise reports the batch. */
function strict() {
  const status = '={{ $json.body.items.every((order) => order.amount) ? 200 : 422 }}';
  const respond = ['Respond', 'respondToWebhook', 1.1, { respondWith: 'noData', options: { responseCode: status } }];
  return chain('strict', webhook('strict', { responseMode: 'responseNode' }), respond, report('strict'));
}

const chatRoute = (name, seconds) => ({
  provider: 'telegram',
  secret: 'key',
  batch: { by: 'channel', seconds },
  to: [{ when: { type: 'message' }, path: `/webhook/${name}` }],
});

/** Returns the event's id. */
async function send(route, body, options) {
  const { status, text, headers } = await gateway.post(route, body, options);
  if (status !== 200) throw new Error(`${route} answered ${status}: ${text}`);
  return headers['x-gateway-event-id'];
}

/** Each of 20 chats sends these messages, one after another. */
function chat(route, texts) {
  const headers = { 'x-api-key': undefined, 'x-telegram-bot-api-secret-token': SECRET };
  const type = async (id) => {
    for (const text of texts)
      await send(route, { update_id: randomInt(1e9), message: { chat: { id }, text } }, { headers });
  };
  return Promise.all(numbers(20).map((index) => type(100 + index)));
}

async function update(route, versions) {
  for (const version of versions) await send(route, { id: 'contact-1', version });
}

const on = (route, ...filters) => gateway.deliveries('--route', route, '--limit', '100', ...filters);
const show = (id) => gateway.json('deliveries', 'show', id);
const statusesOf = (workflow) => n8n.executions(workflow).map(({ status }) => status);

/** Waits until n8n has ended `count` runs and the route has nothing left to send, and returns the route's deliveries. */
async function settled(name, count, route = name) {
  const hasEnded = () => statusesOf(name).filter((status) => ['success', 'error'].includes(status)).length >= count;
  await vi.waitUntil(hasEnded, PATIENTLY);
  return vi.waitUntil(async () => {
    const deliveries = await on(route);
    return deliveries.every(({ state }) => state !== 'pending') && deliveries;
  }, PATIENTLY);
}

async function startAll() {
  const released = new Promise((release) => {
    releaseHeldRuns = release;
  });
  backend = await startReceiver({
    '/held': () => released.then(() => ({ body: '{}' })),
    '/flaky': (_, count) => ({ status: count === 1 ? 400 : 200, body: '{}' }),
    '/picky': ({ json }) => ({ status: json().items.every(({ amount }) => amount) ? 200 : 400, body: '{}' }),
    '/unwatched': () => ({ status: 400, body: '{}' }),
  });
  telegram = await startReceiver({ '*': () => ({ body: '{"ok":true,"result":{}}' }) });
  telegramTrigger = await startVendor('telegram');
  const bots = ['chat', 'chat-killed'];
  const botCredential = (id) => ({
    id,
    name: id,
    type: 'telegramApi',
    data: { accessToken: id, baseUrl: telegram.url },
  });
  const workflows = [
    ...bots.map(chatBot),
    ...['crm', 'crm-killed', 'unwatched'].map((name) => reporting(name)),
    ...['held', 'flaky'].map((name) => reporting(name, GIVES_ID)),
    reporting('picky', { responseMode: 'lastNode' }),
    strict(),
  ];
  const port = await freePort();
  // Publishing through the API saves the seconds that each use of n8n's CLI takes.
  n8n = await startN8n([], {
    credentials: [...bots.map(botCredential), telegramTrigger.credential],
    drafts: [...workflows, telegramTrigger.workflow, example('chat-bot')],
    env: { N8N_WEBHOOK_URL: `http://127.0.0.1:${port}/` },
  });
  const api = await n8n.apiWith(['workflow:activate', 'tag:create', 'workflowTags:update']);
  await api('PUT', 'workflows/telegram/tags', [{ id: (await api('POST', 'tags', { name: 'public' })).id }]);
  const names = workflows.map(({ id }) => id);
  for (const id of [...names, 'telegram', 'gateChatBot']) await api('POST', `workflows/${id}/activate`);
  await untilRegistered(
    n8n.url,
    [...names, 'chat-bot'].map((name) => `/webhook/${name}`),
  );
  await vi.waitUntil(() => telegramTrigger.hook, PATIENTLY);

  const destination = { url: n8n.url, apiKeySecret: 'n8n-api' };
  const debounce = (seconds) => ({ by: 'body.id', seconds });
  const triggers = { tag: 'public' };
  gateway = await startGateway(
    {
      retry: { attempts: 3, spreadMinutes: 0.1 },
      destinations: { n8n: destination, narrow: { ...destination, maxConcurrency: 4 } },
      proxy: { route: 'links' },
      routes: {
        chat: chatRoute('chat', QUIET_SECONDS),
        'chat-bot': chatRoute('chat-bot', 0.1),
        'chat-killed': chatRoute('chat-killed', QUIET_SECONDS_WITH_RESTART),
        crm: keyed('/webhook/crm', { debounce: debounce(QUIET_SECONDS) }),
        'crm-killed': keyed('/webhook/crm-killed', { debounce: debounce(QUIET_SECONDS_WITH_RESTART) }),
        held: {
          ...chatRoute('held'),
          batch: { by: 'channel', ...THREE },
          waitFor: 'execution',
          to: { destination: 'narrow', path: '/webhook/held' },
        },
        flaky: keyed('/webhook/flaky', { batch: THREE, waitFor: 'execution' }),
        unwatched: keyed('/webhook/unwatched', { batch: THREE }),
        picky: keyed('/webhook/picky', { batch: THREE }),
        strict: keyed('/webhook/strict', { batch: THREE }),
        links: { provider: 'none', mode: 'proxy', triggers, debounce: { by: 'channel', seconds: QUIET_SECONDS } },
      },
    },
    { port, secrets: { 'n8n-api': await n8n.createApiKey(['execution:list', 'execution:read', 'workflow:list']) } },
  );
}

/**
 * At the kill, the bursts of `chat-killed` and `crm-killed` are open. Of the 20 batches of `held`, four are running and the
 * others wait for a slot. No call is in flight, because a Webhook node would rightly get such a call again.
 */
async function killInTheMiddle() {
  await chat('held', MESSAGES);
  const running = async () => new Set((await on('held')).flatMap(({ execution }) => execution?.id ?? [])).size;
  await vi.waitUntil(async () => (await running()) === 4, PATIENTLY);
  await Promise.all([chat('chat-killed', MESSAGES.slice(0, 2)), update('crm-killed', numbers(25))]);

  await gateway.stop('SIGKILL');
  await gateway.start();

  await Promise.all([chat('chat-killed', MESSAGES.slice(2)), update('crm-killed', numbers(50).slice(25))]);
  releaseHeldRuns();
}

// The tests share one gateway and one kill, and run at the same time, so that they wait for their bursts together.
beforeAll(async () => {
  await startAll();
  await killInTheMiddle();
}, 600_000);

describe.concurrent('bursts', () => {
  async function expectOneAnswerForEachChat(name, expect) {
    const deliveries = await settled(name, 20);
    expect(deliveries.map(({ state }) => state)).toEqual(Array(60).fill('delivered'));
    expect(statusesOf(name)).toEqual(Array(20).fill('success'));
    const answers = telegram.at(`/bot${name}/sendMessage`).map((request) => request.json());
    expect(answers.map(({ chat_id, text }) => [chat_id, text]).sort()).toEqual(
      numbers(20).map((index) => [String(100 + index), ANSWER]),
    );
  }

  async function expectOnlyTheLastVersion(name, expect) {
    const states = (await settled(name, 1)).map(({ state }) => state);
    expect(states.sort()).toEqual(['delivered', ...Array(49).fill('superseded')]);
    expect(statusesOf(name)).toEqual(['success']);
    expect(reported(name)).toEqual([{ id: 'contact-1', version: 49 }]);
  }

  test('three quick messages from each of 20 chats make 20 runs, each with its messages in order', async ({
    expect,
  }) => {
    await chat('chat', MESSAGES);
    await expectOneAnswerForEachChat('chat', expect);
  });

  test('50 updates of one record make one run, with the last version', async ({ expect }) => {
    await update('crm', numbers(50));
    await expectOnlyTheLastVersion('crm', expect);
  });

  test("debounce gives n8n's own Telegram Trigger only the last message", async ({ expect }) => {
    for (const text of ['first-draft', 'second-draft', 'final-text'])
      expect((await telegramTrigger.send(await telegramTrigger.event(text))).status).toBe(200);
    const states = (await settled('telegram', 1, 'links')).map(({ state }) => state);
    expect(states.sort()).toEqual(['delivered', 'superseded', 'superseded']);
    const texts = n8n.executions('telegram').map(({ data }) => data.match(/\w+-draft|final-text/g));
    expect(texts).toEqual([['final-text']]);
  });

  test('with waitFor, a batch whose run fails runs again with the same id and events', async ({ expect }) => {
    await update('flaky', numbers(3));
    const deliveries = await settled('flaky', 2);
    expect(statusesOf('flaky')).toEqual(['error', 'success']);
    const [first, second] = reported('flaky');
    expect(first.items.map(({ version }) => version)).toEqual([0, 1, 2]);
    expect(second).toEqual(first);
    const execution = { id: String(n8n.succeeded('flaky')[0].id), status: 'success' };
    expect(deliveries).toMatchObject(Array(3).fill({ state: 'delivered', execution }));
  });

  test('without waitFor, a failed run is shown on every event of its batch', async ({ expect }) => {
    await update('unwatched', numbers(3));
    await settled('unwatched', 1);
    expect(statusesOf('unwatched')).toEqual(['error']);
    const execution = { id: String(n8n.executions('unwatched')[0].id), status: 'error', node: 'Report' };
    await expect
      .poll(() => on('unwatched', '--execution', 'failed'), PATIENTLY)
      .toMatchObject(Array(3).fill({ state: 'delivered', execution }));
  });

  test('after a workflow rejects a batch for one event, a replay delivers the others', async ({ expect }) => {
    const ids = [];
    for (const amount of [10, 0, 30]) ids.push(await send('strict', { amount }));
    const states = async () => (await Promise.all(ids.map(show))).map(({ state }) => state);
    await settled('strict', 1);
    expect(await states()).toEqual(['dead', 'dead', 'dead']);

    expect(await gateway.json('replay', '--route', 'strict', '--state', 'dead', '--yes')).toMatchObject({
      replayed: 3,
    });
    await settled('strict', 4);
    expect(await states()).toEqual(['delivered', 'dead', 'delivered']);
    const amounts = reported('strict').map(({ items }) => items.map(({ amount }) => amount));
    expect(amounts.sort()).toEqual([[0], [10], [10, 0, 30], [30]]);
    await expect.poll(async () => (await gateway.json('dlq', 'list')).map(({ eventId }) => eventId)).toEqual([ids[1]]);
  });

  test('a batch whose run keeps failing shows that on every event, and a replay finds the cause', async ({
    expect,
  }) => {
    for (const amount of [10, 0, 30]) await send('picky', { amount });
    const failed = { state: 'dead', execution: { status: 'error', node: 'Report' } };
    await expect.poll(() => on('picky'), PATIENTLY).toMatchObject([failed, failed, failed]);

    const [{ batchId }] = await on('picky');
    expect(await gateway.json('replay', '--batch', batchId, '--yes')).toMatchObject({ replayed: 3 });
    await expect
      .poll(async () => (await on('picky')).map(({ state }) => state), PATIENTLY)
      .toEqual(['delivered', 'dead', 'delivered']);
  });

  test("the recipe's workflow runs as it is imported, with no credential", async ({ expect }) => {
    await gateway.json('send', 'chat-bot');
    const [{ id }] = await settled('gateChatBot', 1, 'chat-bot');
    expect(JSON.parse((await show(id)).history[0].excerpt)).toEqual({ output: 'You wrote:\nHello' });
  });

  test('20 chats still make 20 runs if the gateway is killed before their last messages', ({ expect }) =>
    expectOneAnswerForEachChat('chat-killed', expect));

  test('50 updates still make one run if the gateway is killed after 25', ({ expect }) =>
    expectOnlyTheLastVersion('crm-killed', expect));

  test('20 batches make 20 runs if the gateway is killed while four of them run', async ({ expect }) => {
    const deliveries = await settled('held', 20);
    expect(deliveries).toMatchObject(Array(60).fill({ state: 'delivered', execution: { status: 'success' } }));
    expect(statusesOf('held')).toEqual(Array(20).fill('success'));
    const chats = reported('held').map(({ items }) => items.map(({ message }) => [message.chat.id, message.text]));
    expect(chats.sort()).toEqual(numbers(20).map((index) => MESSAGES.map((text) => [100 + index, text])));
  });
});
