// Each release stores every kind of item and is killed. The current build then starts on the same data.
// This file uses only the CLI, HTTP and the AWS SDK, so that it holds however the functions are rewritten.

import { createHmac, randomBytes, randomUUID } from 'node:crypto';
import {
  DeleteMessageCommand,
  ReceiveMessageCommand,
  SendMessageCommand,
  SetQueueAttributesCommand,
  SQSClient,
} from '@aws-sdk/client-sqs';
import { afterAll, beforeAll, describe, expect, test, vi } from 'vitest';
import { CLI } from '../support/cli.js';
import { keyed, startGateway } from '../support/gateway.js';
import { STARTED, startReceiver } from '../support/receiver.js';
import { RELEASES } from '../support/releases.js';
import { asGitHub, call, numbers, SECRET } from '../support/senders.js';

const LARGE_BODY = randomBytes(300_000);
const ANSWERS = { small: Buffer.from('{"order":12345678901234567890}'), large: randomBytes(600_000) };
const KEYS = { old: `old-${SECRET}`, new: `new-${SECRET}` };
const BINARY = 'application/octet-stream';
const PATIENTLY = { timeout: 90_000 };
/** For the set-up, where `expect.poll` cannot be used. */
const eventually = (assertion) => vi.waitFor(assertion, { ...PATIENTLY, interval: 100 });

let receiver;
let gateway;
let upgraded;
/** The requests that the receiver answered with a 200. */
let completed;
/** What the senders and the operator keep from before the upgrade. */
let before;

const completedAt = (name) => completed.filter(({ path }) => path === `/webhook/${name}`);
const seenAt = (name) => receiver.at(`/webhook/${name}`);
const idOf = ({ headers }) => headers['x-gateway-delivery-id'];
const withKey = (key) => ({ headers: { 'x-api-key': key } });
const statusAt = async (url) => (await call(url, withKey(SECRET))).json();

/** Until the upgrade, the workflows fail in the ways that leave work unfinished. */
function failure(request) {
  const name = request.path.split('/').at(-1);
  if (name === 'dead') return { status: 400 };
  if (name === 'in-flight') return 'hang';
  const isStuck =
    ['pending', 'large'].includes(name) ||
    (name === 'ordered' && request.json().n === 1) ||
    (name === 'job' && request.json().chunk_index === 2);
  return isStuck ? { status: 503 } : undefined;
}

function answer(request) {
  const failed = upgraded ? undefined : failure(request);
  if (failed) return failed;
  completed.push(request);
  return request.path === '/webhook/api'
    ? { status: 201, headers: { 'Content-Type': BINARY }, body: ANSWERS[request.json().size] }
    : STARTED;
}

async function accept(route, body, options) {
  const reply = await gateway.post(route, body, options);
  expect(reply.status, `${route}: ${reply.text.slice(0, 200)}`).toBeLessThan(300);
  return reply;
}

async function operate(line, options) {
  expect(await gateway.cli(line.split(' '), options), line).toMatchObject({ code: 0 });
}

function queues() {
  const { connection, resources } = gateway.running();
  const { region, credentials, endpoints } = connection;
  const client = new SQSClient({ region, credentials, endpoint: endpoints.sqs, useQueueUrlAsEndpoint: false });
  const queue = (QueueUrl) => ({
    send: (MessageBody) => client.send(new SendMessageCommand({ QueueUrl, MessageBody, DelaySeconds: 0 })),
    /** Holds back every message that is sent without a delay of its own. */
    delay: (seconds) =>
      client.send(new SetQueueAttributesCommand({ QueueUrl, Attributes: { DelaySeconds: String(seconds) } })),
    async take() {
      const { Messages = [] } = await client.send(
        new ReceiveMessageCommand({ QueueUrl, MaxNumberOfMessages: 10, WaitTimeSeconds: 2 }),
      );
      for (const { ReceiptHandle } of Messages)
        await client.send(new DeleteMessageCommand({ QueueUrl, ReceiptHandle }));
      return Messages.map(({ Body }) => Body);
    },
  });
  return { main: queue(resources.queueUrl), dlq: queue(resources.deadLetterQueueUrl) };
}

async function takeDeadLetters(count) {
  const letters = new Map();
  const take = async () => {
    for (const body of await queues().dlq.take()) letters.set(JSON.parse(body).id, body);
    return letters.size;
  };
  await eventually(async () => expect(await take()).toBe(count));
  return [...letters].map(([id, body]) => ({ id, body }));
}

/** The forwarder polls the same queue, so this sends events until it is first to one of their messages. */
async function takeQueueMessage(route) {
  const taken = [];
  let sent = 0;
  const race = async () => {
    const polls = Promise.all(numbers(4).map(() => queues().main.take()));
    for (const _ of numbers(3)) await accept(route, { n: sent++ });
    return taken.push(...(await polls).flat());
  };
  await eventually(async () => expect(await race()).toBeGreaterThan(0));
  return { body: taken[0], sent };
}

function signedWithNonce(body) {
  const timestamp = Math.floor(Date.now() / 1000);
  const signature = createHmac('sha256', SECRET).update(`${timestamp}.${body}`).digest('hex');
  return { headers: { 'x-timestamp': timestamp, 'x-nonce': randomUUID(), 'x-signature': signature } };
}

async function storeWithRelease() {
  await operate('routes pause queued');
  before.message = await takeQueueMessage('queued');

  await operate('routes add crm --provider api-key --secret key --to /webhook/crm');
  await operate('routes pause paused');
  await accept('paused', { held: true });
  await operate('secrets set partner', { input: KEYS.old });
  await operate('secrets rotate partner', { input: KEYS.new });

  before.github = await asGitHub('{}');
  before.eventId = (await accept('github', '{}', before.github)).headers['x-gateway-event-id'];
  for (const size of Object.keys(ANSWERS)) {
    before[size] = { headers: { 'idempotency-key': randomUUID() } };
    expect((await accept('api', { size }, before[size])).status).toBe(201);
  }
  for (const n of numbers(3)) await accept('dead', { n });
  before.letters = await takeDeadLetters(3);

  await accept('pending', '{ "spaced" : 1.0 }', { query: '?a=1', headers: { 'x-custom': 'kept' } });
  await accept('large', LARGE_BODY, { headers: { 'content-type': BINARY } });
  for (const n of numbers(4)) await accept('ordered', { key: 'a', n });
  before.job = (await accept('job', { records: numbers(10) })).json();
  const calls = () => ['github', 'pending', 'large'].map((name) => seenAt(name).length > 0);
  await eventually(async () => expect(calls()).toEqual([true, true, true]));
  await eventually(async () => expect(seenAt('ordered').length).toBeGreaterThan(1));
  await eventually(async () => expect((await statusAt(before.job.statusUrl)).items.done).toBe(4));

  before.nonce = signedWithNonce('{}');
  await accept('nonce', '{}', before.nonce);
  await eventually(async () =>
    expect(await gateway.deliveries('--route', 'nonce')).toMatchObject([{ state: 'delivered' }]),
  );
  await accept('in-flight', {});
  await eventually(async () => expect(seenAt('in-flight')).toHaveLength(1));
}

async function upgradeFrom(release) {
  upgraded = false;
  completed = [];
  before = {};
  receiver = await startReceiver({ '*': answer });
  const plain = ['pending', 'large', 'dead', 'paused', 'queued', 'in-flight'];
  const config = {
    repairAfterSeconds: 3,
    destinations: { n8n: { url: receiver.url } },
    routes: {
      ...Object.fromEntries(plain.map((name) => [name, keyed(`/webhook/${name}`)])),
      github: { provider: 'github', secret: 'key', to: '/webhook/github' },
      nonce: { provider: 'hmac', secret: 'key', signs: 'timestamp-body', nonce: true, to: '/webhook/nonce' },
      partner: keyed('/webhook/partner', { secret: 'partner' }),
      ordered: keyed('/webhook/ordered', { orderBy: 'body.key' }),
      job: keyed('/webhook/job', { split: { items: 'body.records', size: 2 } }),
      api: keyed('/webhook/api', { mode: 'sync', idempotency: 'required', deadlineSeconds: 25 }),
    },
  };
  gateway = await startGateway(config, { build: release.cli });
  await storeWithRelease();

  await gateway.stop('SIGKILL');
  upgraded = true;
  gateway.build = CLI;
  await gateway.start();
  // Sent at once, so that it would overtake the stored events of its key if it could.
  await accept('ordered', { key: 'a', n: 4 });
}

describe.each(RELEASES)('after an upgrade from release $commit', (release) => {
  beforeAll(() => upgradeFrom(release), 10 * 60_000);
  afterAll(() => gateway?.stop());

  test('a used nonce is still refused, and a new one accepted', async () => {
    expect((await gateway.post('nonce', '{}', before.nonce)).json()).toMatchObject({ error: 'replay_detected' });
    await accept('nonce', '{}', signedWithNonce('{}'));
  });

  test("a sender's retry of a delivered event is still a duplicate", async () => {
    expect((await accept('github', '{}', before.github)).headers['x-gateway-event-id']).toBe(before.eventId);
    expect(await gateway.deliveries('--route', 'github')).toMatchObject([{ state: 'delivered', attempts: 1 }]);
  });

  test('a pending delivery arrives as it was sent, under the same id, and its attempts count on', async () => {
    await expect.poll(() => completedAt('pending'), PATIENTLY).toHaveLength(1);
    const [request] = completedAt('pending');
    expect([String(request.body), request.query, request.headers['x-custom']]).toEqual([
      '{ "spaced" : 1.0 }',
      'a=1',
      'kept',
    ]);
    expect(new Set(seenAt('pending').map(idOf)).size).toBe(1);
    expect(Number(request.headers['x-gateway-attempt'])).toBeGreaterThanOrEqual(seenAt('pending').length);
  });

  test('a call that was in flight is made again under the same id', async () => {
    await expect.poll(() => completedAt('in-flight'), PATIENTLY).toHaveLength(1);
    expect(idOf(completedAt('in-flight')[0])).toBe(idOf(seenAt('in-flight')[0]));
  });

  test('a large body arrives byte for byte', async () => {
    await expect.poll(() => completedAt('large').map(({ body }) => body.equals(LARGE_BODY)), PATIENTLY).toEqual([true]);
  });

  test('ordered events go on in order, and a new one waits behind them', async () => {
    await expect.poll(() => completedAt('ordered'), PATIENTLY).toHaveLength(5);
    expect(completedAt('ordered').map((request) => request.json().n)).toEqual(numbers(5));
  });

  test('a half-done job goes on from its next chunk, and its status URL still works', async () => {
    await expect
      .poll(() => statusAt(before.job.statusUrl), PATIENTLY)
      .toMatchObject({ state: 'delivered', items: { total: 10, done: 10 } });
    const chunks = completedAt('job').map((request) => request.json());
    expect(chunks.flatMap(({ items }) => items)).toEqual(numbers(10));
    expect(chunks.map((chunk) => [chunk.job_id, chunk.chunk_index])).toEqual(
      numbers(5).map((n) => [before.job.jobId, n]),
    );
  });

  test.each(Object.keys(ANSWERS))('a stored %s answer is given again without running the workflow', async (size) => {
    const reply = await gateway.post('api', { size }, before[size]);
    expect(reply).toMatchObject({ status: 201, headers: { 'content-type': BINARY, 'idempotent-replayed': 'true' } });
    expect(reply.bytes.equals(ANSWERS[size])).toBe(true);
    expect((await gateway.post('api', { size, changed: true }, before[size])).status).toBe(422);
    expect(seenAt('api')).toHaveLength(2);
  });

  test("an operator's route still delivers, and can be edited", async () => {
    await accept('crm', {});
    await expect.poll(() => completedAt('crm'), PATIENTLY).toHaveLength(1);
    await operate('routes edit crm --disable');
    expect((await gateway.post('crm')).status).toBe(404);
  });

  test('both values of a rotated secret still work, and no other does', async () => {
    const statusWith = async (key) => (await gateway.post('partner', {}, withKey(key))).status;
    expect(await Promise.all([KEYS.old, KEYS.new, SECRET].map(statusWith))).toEqual([200, 200, 401]);
  });

  test("dead deliveries stay dead until they are replayed by id, or by the release's DLQ messages", async () => {
    // Local mode loses its queues on a stop and writes new DLQ messages. Those make way for the release's own.
    await takeDeadLetters(3);
    expect(completedAt('dead')).toEqual([]);
    const [byId, moved, redriven] = before.letters;

    await operate(`replay ${byId.id}`);
    await expect.poll(() => completedAt('dead').map(idOf), PATIENTLY).toEqual([byId.id]);

    await queues().main.send(moved.body);
    await expect.poll(() => completedAt('dead').map(idOf), PATIENTLY).toEqual([byId.id, moved.id]);

    await queues().dlq.send(redriven.body);
    expect(await gateway.json('dlq', 'list')).toMatchObject([{ id: redriven.id }]);
    await operate('dlq redrive');
    await expect.poll(() => completedAt('dead').map(idOf), PATIENTLY).toEqual([byId.id, moved.id, redriven.id]);
  });

  test('a paused route holds old and new events until it is resumed', async () => {
    await accept('paused', { held: false });
    expect(await gateway.deliveries('--route', 'paused')).toMatchObject([{ attempts: 0 }, { attempts: 0 }]);
    expect(seenAt('paused')).toEqual([]);
    await operate('routes resume paused');
    await expect.poll(() => completedAt('paused'), PATIENTLY).toHaveLength(2);
  });

  test("the release's queue message wakes its delivery", async () => {
    const { body, sent } = before.message;
    const { v, id } = JSON.parse(body);
    expect(v).toBe(1);
    // The scheduler would wake the delivery too, so the current build's own messages are held back.
    await queues().main.delay(900);
    try {
      await operate('routes resume queued');
      await queues().main.send(body);
      await expect.poll(() => completedAt('queued').map(idOf), PATIENTLY).toEqual([id]);
    } finally {
      await queues().main.delay(0);
    }
    await expect.poll(() => completedAt('queued'), PATIENTLY).toHaveLength(sent);
  });

  test('in the end nothing is left pending or dead, and no workflow has completed twice', async () => {
    const states = async () => new Set((await gateway.deliveries('--limit', '1000')).map(({ state }) => state));
    await expect.poll(states, PATIENTLY).toEqual(new Set(['delivered']));
    expect(new Set(completed.map(idOf)).size).toBe(completed.length);
  });
});
