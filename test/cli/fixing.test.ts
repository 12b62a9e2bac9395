// `replay --reroute` and `deliveries cancel`, after a mistake in a route has been corrected.
import { beforeAll, describe, expect, test, vi } from 'vitest';
import { asDeployed } from '../support/as-deployed.js';
import { cli } from '../support/cli.js';
import { faultProxy } from '../support/fault-proxy.js';
import { keyed, startGateway } from '../support/gateway.js';
import { startReceiver, UNPUBLISHED } from '../support/receiver.js';
import { numbers, post } from '../support/senders.js';
import { queuesOf } from '../support/tapped-gateway.js';

let receiver;
let gateway;
let config;

const ordered = { orderBy: 'body.account', dedupe: 'body.index' };
const when = (kind, path) => ({ path, when: { 'body.kind': kind } });

// Each route gets its events under a mistake, and the file is then corrected.
beforeAll(async () => {
  receiver = await startReceiver({
    '/webhook/typo': () => UNPUBLISHED,
    '/webhook/rejects': () => ({ status: 400 }),
    '/webhook/hangs': () => 'hang',
  });
  const wrong = {
    to: keyed('/webhook/typo', ordered),
    crash: keyed('/webhook/typo', ordered),
    when: keyed(when('ordr', '/webhook/when/:shop'), ordered),
    'when-crash': keyed(when('ordr', '/webhook/when-crash'), ordered),
    renamed: keyed({ destination: 'old', path: '/webhook/renamed' }),
    dead: keyed('/webhook/rejects'),
    fanned: keyed(['/webhook/first', '/webhook/typo', when('ordr', '/webhook/third')]),
    narrowed: keyed('/webhook/typo'),
    paused: keyed('/webhook/typo', ordered),
    merged: keyed(['/webhook/billing', '/webhook/rejects']),
    host: keyed({ path: '/webhook/typo', when: { 'header.x-forwarded-host': null } }),
  };
  const unchanged = {
    cancel: keyed('/webhook/cancel', ordered),
    hangs: keyed('/webhook/hangs'),
    unwanted: keyed('/webhook/rejects'),
    status: keyed('/webhook/status', { idempotency: 'required' }),
  };
  const n8n = { url: receiver.url };
  gateway = await startGateway({ destinations: { n8n, old: n8n }, routes: { ...wrong, ...unchanged } });
  for (const route of ['renamed', 'cancel', 'status']) await gateway.cli(['routes', 'pause', route]);
  await Promise.all(
    Object.keys(wrong).map(async (route) => {
      const url = `${gateway.url}/${route}/webhook${route === 'when' ? '/north' : ''}`;
      for (const index of numbers(wrong[route].orderBy ? 12 : 2))
        await post(url, { account: 'a', kind: 'order', index });
    }),
  );
  const hasSettled = async () => (await gateway.deliveries()).filter(({ state }) => state !== 'pending').length === 8;
  await vi.waitUntil(hasSettled, { timeout: 30_000 });
  const right = {
    to: keyed('/webhook/to', ordered),
    crash: keyed('/webhook/crash', ordered),
    when: keyed(when('order', '/webhook/when/:shop'), ordered),
    'when-crash': keyed(when('order', '/webhook/when-crash'), ordered),
    renamed: keyed({ destination: 'new', path: '/webhook/renamed' }),
    dead: keyed('/webhook/dead'),
    fanned: keyed(['/webhook/first', '/webhook/second', when('order', '/webhook/third')]),
    narrowed: keyed(when('refund', '/webhook/narrowed')),
    paused: keyed('/webhook/paused', ordered),
    merged: keyed({ destination: 'new', path: '/webhook/billing' }),
    host: keyed({ path: '/webhook/host', when: { 'header.host': 'hooks.example' } }),
  };
  config = { destinations: { n8n, new: n8n }, routes: { ...right, ...unchanged } };
  await gateway.stop();
  await gateway.start(config);
});

const indexesAt = (path) => receiver.at(path).map((request) => request.json().index);
const reroute = (route, state, ...more) =>
  gateway.cli(['replay', '--reroute', '--route', route, '--state', state, ...more]);

/** Runs a command whose process loses its connection after some writes to the deliveries table. */
function interrupted(words, writes) {
  let left = writes;
  const isWrite = (call) => /^(Put|Update)Item$/.test(call.operation) && /Deliveries/.test(call.input.TableName);
  return failingAt(words, (call) => isWrite(call) && left-- <= 0);
}

/** Runs a command, and fails those of its calls to AWS that `fails` chooses. */
async function failingAt(words, fails) {
  const tap = faultProxy((call, forward) => (fails(call) ? 'fail' : forward()));
  const running = gateway.running();
  const { env, flags } = await asDeployed({ ...running, connection: await tap('Operator', running.connection) });
  return cli([...words, '--stack', 'test-gateway', ...flags], { env });
}

describe('replay --reroute', () => {
  test('shows old and new targets, and then sends waiting deliveries there in order, under their ids', async () => {
    await expect
      .poll(async () =>
        JSON.parse((await gateway.cli(['status', '--json'])).stdout).problems.find(({ route }) => route === 'to'),
      )
      .toMatchObject({ kind: 'stranded', events: 12 });
    const ids = (await gateway.deliveries('--route', 'to')).map(({ id }) => id).reverse();
    expect((await reroute('to', 'pending', '--dry-run')).stdout).toContain(
      '12 on to: n8n /webhook/typo → n8n /webhook/to',
    );
    expect((await reroute('to', 'pending')).code).toBe(1);
    expect(receiver.at('/webhook/to')).toEqual([]);

    expect((await reroute('to', 'pending', '--yes')).code).toBe(0);
    await expect.poll(() => indexesAt('/webhook/to')).toEqual(numbers(12));
    expect(receiver.at('/webhook/to').map(({ headers }) => headers['x-gateway-delivery-id'])).toEqual(ids);
    expect((await gateway.cli(['deliveries', 'show', ids[0]])).stdout).toMatch(
      /rerouted from n8n \/webhook\/typo by \S+ at/,
    );
    expect((await gateway.json('routes', 'show', 'to')).changes[0]).toMatchObject({
      action: 'rerouted 12',
      by: expect.any(String),
    });
  });

  test("delivers dropped events once, with their path parameters, and the sender's own retry is still a duplicate", async () => {
    expect((await gateway.cli(['replay', '--state', 'dropped'])).stderr).toContain('add --reroute');
    await reroute('when', 'dropped', '--yes');
    await expect.poll(() => indexesAt('/webhook/when/north')).toEqual(numbers(12));
    await post(`${gateway.url}/when/webhook/north`, { account: 'a', kind: 'order', index: 0 });
    expect((await reroute('when', 'dropped', '--yes')).stdout).toBe('Found 0 events.\n');
    expect((await reroute('when', 'delivered', '--yes')).stdout).toContain(
      '12 on when: left, because its targets have not changed',
    );
    expect(await gateway.deliveries('--route', 'when')).toMatchObject(Array(12).fill({ attempts: 1 }));
  });

  test.each([
    ['crash', 'pending'],
    ['when-crash', 'dropped'],
  ])('finishes %s in order after being stopped at any write', async (route, state) => {
    const words = ['replay', '--reroute', '--route', route, '--state', state, '--yes'];
    for (const writes of [1, 2, 3, 5]) expect((await interrupted(words, writes)).code).toBe(1);
    expect((await gateway.cli(words)).code).toBe(0);
    await expect.poll(() => indexesAt(`/webhook/${route}`)).toEqual(numbers(12));
  });

  test('during a pause, puts old events ahead of one that came after the correction', async () => {
    await gateway.cli(['routes', 'pause', 'paused']);
    await gateway.post('paused', { account: 'a', index: 12 });
    await reroute('paused', 'pending', '--yes');
    await gateway.cli(['routes', 'resume', 'paused']);
    await expect.poll(() => indexesAt('/webhook/paused')).toEqual(numbers(13));
  });

  test('sends no event again to a workflow that has had it, and leaves those that it cannot judge', async () => {
    expect((await reroute('merged', 'dead', '--yes')).stdout).toContain(
      'n8n /webhook/rejects → no target, so cancelled',
    );
    expect((await reroute('host', 'pending', '--yes')).stdout).toContain('header.host, which is not stored');
    expect([
      receiver.at('/webhook/billing').length,
      (await gateway.deliveries('--route', 'host', '--state', 'pending')).length,
    ]).toEqual([2, 2]);
  });

  test("frees a renamed destination's backlog, and dead deliveries from the DLQ", async () => {
    await reroute('renamed', 'pending', '--yes');
    await gateway.cli(['routes', 'resume', 'renamed']);
    const { problems } = JSON.parse((await gateway.cli(['status', '--json'])).stdout);
    const { command } = problems.find(({ route }) => route === 'dead');
    await gateway.cli([...command.split(' ').slice(1), '--yes']);
    await expect
      .poll(() => [indexesAt('/webhook/renamed').sort(), indexesAt('/webhook/dead').sort()])
      .toEqual([
        [0, 1],
        [0, 1],
      ]);
    expect(await queuesOf(gateway.running()).takeDeadLetters()).toEqual([]);
  });

  test('gives each target the event once, and cancels a delivery that has no target left', async () => {
    await reroute('fanned', 'pending', '--yes');
    await expect
      .poll(() => ['first', 'second', 'third'].map((name) => receiver.at(`/webhook/${name}`).length))
      .toEqual([2, 2, 2]);
    expect((await reroute('narrowed', 'pending', '--yes')).stdout).toContain('no target, so cancelled');
    expect(await gateway.deliveries('--route', 'narrowed', '--state', 'cancelled')).toHaveLength(2);
  });
});

describe('deliveries cancel', () => {
  test('stops those that it selects, through a crash and a restart, and the rest of their group go on in order', async () => {
    for (const index of numbers(8))
      await gateway.post('cancel', { account: 'a', index, note: index < 5 ? 'Bad batch' : '' });
    const words = ['deliveries', 'cancel', '--route', 'cancel', '--search', 'bad batch'];
    expect((await gateway.cli(words)).code).toBe(1);
    expect((await interrupted([...words, '--yes'], 2)).code).toBe(1);
    expect(await gateway.deliveries('--state', 'cancelled', '--route', 'cancel')).toHaveLength(2);
    expect(await gateway.json(...words, '--yes')).toMatchObject({ matched: 3, cancelled: 3 });
    await gateway.stop();
    await gateway.start(config);
    await gateway.cli(['routes', 'resume', 'cancel']);
    await gateway.post('cancel', { account: 'a', index: 0 });
    await expect.poll(() => indexesAt('/webhook/cancel')).toEqual([5, 6, 7]);

    const [cancelled] = await gateway.deliveries('--state', 'cancelled', '--route', 'cancel');
    expect((await gateway.json('deliveries', 'show', cancelled.id)).intervention).toMatchObject({
      action: 'cancelled',
      by: expect.any(String),
    });
    expect((await gateway.json('replay', '--route', 'cancel', '--yes')).matched).toBe(0);
    expect(await queuesOf(gateway.running()).takeDeadLetters()).toEqual([]);
  });

  test('clears the DLQ when it is run again after it had cancelled everything', async () => {
    const id = (await gateway.post('unwanted')).headers['x-gateway-event-id'];
    await expect.poll(() => gateway.json('dlq', 'list')).toContainEqual(expect.objectContaining({ eventId: id }));
    const words = ['deliveries', 'cancel', id];
    expect((await failingAt(words, ({ operation }) => operation === 'ReceiveMessage')).code).toBe(1);
    expect(await gateway.json(...words)).toEqual({ matched: 0, cancelled: 0, ids: [] });
    expect(await queuesOf(gateway.running()).takeDeadLetters()).toEqual([]);
  });

  test('says so when it is too late, or an attempt is under way', async () => {
    const [delivered] = await gateway.deliveries('--state', 'delivered');
    expect(await gateway.cli(['deliveries', 'cancel', delivered.id])).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('too late'),
    });
    const id = (await gateway.post('hangs')).headers['x-gateway-event-id'];
    await expect.poll(() => receiver.at('/webhook/hangs')).toHaveLength(1);
    expect(await gateway.cli(['deliveries', 'cancel', id])).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('under way'),
    });
  });

  test("shows at the sender's status URL", async () => {
    const { jobId, statusUrl } = (
      await gateway.post('status', {}, { headers: { 'idempotency-key': 'a-key-of-sixteen-letters' } })
    ).json();
    await gateway.cli(['deliveries', 'cancel', jobId]);
    expect((await post(statusUrl, '', { method: 'GET' })).json().state).toBe('cancelled');
  });
});
