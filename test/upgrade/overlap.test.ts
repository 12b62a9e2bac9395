// During a deploy, the released functions and the current ones work on the same tables and queue.
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { HOUR, MINUTE } from '../../lambda/model/time.js';
import { startClockedGateway } from '../support/clocked-gateway.js';
import { keyed } from '../support/gateway.js';
import { API_KEY, startN8nStandIn } from '../support/n8n-api.js';
import { proxyEvent } from '../support/proxy-event.js';
import { STARTED, startReceiver, UNPUBLISHED } from '../support/receiver.js';
import { FIRST_RELEASE, LATER_RELEASES, RELEASES } from '../support/releases.js';
import { numbers, SECRET } from '../support/senders.js';

async function start({ bundles }) {
  const receiver = await startReceiver();
  const gateway = await startClockedGateway({
    destinations: { n8n: { url: receiver.url, maxConcurrency: 2 } },
    routes: {
      a: keyed('/webhook/a'),
      b: keyed('/webhook/b'),
      ask: keyed('/webhook/ask', { mode: 'sync' }),
      ordered: keyed('/webhook/ordered', { orderBy: 'body.key' }),
    },
  });
  const release = await gateway.functionsFrom(bundles);
  const states = async () => (await gateway.deliveries()).map(({ state }) => state);
  const minutes = async (count, step = MINUTE) => {
    for (const _ of numbers(count)) {
      gateway.skip(step);
      await gateway.sweep();
      await gateway.forward();
    }
  };
  return { receiver, gateway, release, states, minutes };
}

describe.each(RELEASES)('beside release $commit', (build) => {
  test('both forwarders together keep to maxConcurrency and to the order, and deliver each event once', async () => {
    const { receiver, gateway, release, states } = await start(build);
    receiver.answers['*'] = () => sleep(30, STARTED);
    for (const n of numbers(30)) for (const route of ['a', 'ordered']) await gateway.post(route, { key: 'k', n });
    await gateway.messages();
    while ((await gateway.messages()).length > 0) await Promise.all([release.forward(10), gateway.forward(10)]);
    expect(await states()).toEqual(numbers(60).map(() => 'delivered'));
    expect(receiver.requests).toHaveLength(60);
    expect(receiver.mostInFlight).toBe(2);
    expect(receiver.at('/webhook/ordered').map((request) => request.json().n)).toEqual(numbers(30));
  });

  test("the release's paused backlog is counted and sorted, and does not hold up its retry on another route", async () => {
    const { receiver, gateway, release, minutes } = await start(build);
    await gateway.store.pauses.pause('a', { by: 'test', at: Date.now() });
    await gateway.post('a');
    await release.forward();
    await gateway.copyDelivery((await gateway.deliveries())[0].id, 4999);
    receiver.answers['/webhook/b'] = (_, count) =>
      count === 1 ? { status: 429, headers: { 'retry-after': '120' } } : STARTED;
    await gateway.post('b');
    await release.forward();
    expect(await gateway.deliveries({ route: 'b', state: 'pending' })).toHaveLength(1);

    gateway.skip(3 * MINUTE);
    expect(await gateway.sweep()).toMatchObject({ Backlog: 5001, IncompleteSweeps: 0 });
    await gateway.forward();
    expect(await gateway.deliveries({ route: 'b' })).toMatchObject([{ state: 'delivered' }]);
    await minutes(2);
    expect(await gateway.store.backlog.partitions()).toMatchObject([{ stage: 'parked', route: 'a' }]);
    expect(await gateway.sweep()).toMatchObject({ Backlog: 5000, OldestWaitingAge: 0 });
    expect(await gateway.messages()).toEqual([]);
  });

  test('a retry deadline that the release has set is kept, and each release adds to the attempts of the other', async () => {
    const { receiver, gateway, release, states, minutes } = await start(build);
    receiver.answers['*'] = () => UNPUBLISHED;
    await gateway.post('a');
    for (const { forward } of [release, gateway, gateway, release]) {
      await forward();
      gateway.skip(MINUTE);
    }
    await minutes(2, 35.5 * HOUR);
    expect(await states()).toEqual(['pending']);
    await minutes(1, HOUR);
    expect(await states()).toEqual(['dead']);
    const { history } = await gateway.store.deliveries.get((await gateway.deliveries())[0].id);
    expect(history.reduce((sum, { count = 1 }) => sum + count, 0)).toBe(receiver.requests.length);

    // A replay by the release gives the delivery a whole new horizon.
    await gateway.queues.enqueue(JSON.stringify((await gateway.queues.takeDeadLetters())[0]));
    await release.forward();
    await minutes(2, HOUR);
    expect(await states()).toEqual(['pending']);
  });

  test("the release's verifier, given the current settings, still lets a sync caller wait", async () => {
    const { receiver, gateway, release } = await start(build);
    receiver.answers['*'] = () => ({ body: '"answer"' });
    const reply = await release.verify(proxyEvent('/ask/webhook', { headers: { 'x-api-key': SECRET }, body: '{}' }));
    expect(Buffer.from(reply.body, reply.isBase64Encoded ? 'base64' : 'utf8').toString()).toBe('"answer"');
    expect(await gateway.deliveries()).toMatchObject([{ state: 'delivered' }]);
  });

  test("after a rollback, the release's scheduler wakes the pending deliveries", async () => {
    const { gateway, release, states } = await start(build);
    await gateway.store.pauses.pause('a', { by: 'test', at: Date.now() });
    await gateway.post('a');
    await gateway.forward();
    if (build === FIRST_RELEASE) {
      // Its scheduler cannot see the current backlog keys, so the changelog says to replay with the current CLI.
      expect((await gateway.cli(['replay', '--state', 'pending', '--yes'])).code).toBe(0);
      await release.forward();
    }
    await gateway.store.pauses.resume('a');
    gateway.skip(MINUTE);
    await release.sweep();
    await release.forward();
    expect(await states()).toEqual(['delivered']);
  });
});

// The first release does not have `waitFor: execution`.
describe.each(LATER_RELEASES)('waitFor: execution beside release $commit', ({ bundles }) => {
  test.each([
    ['release', 'current build'],
    ['current build', 'release'],
  ])('a run that the %s started is finished by the %s, and its slot comes free', async (first, second) => {
    const n8n = await startN8nStandIn();
    const gateway = await startClockedGateway(
      {
        destinations: { n8n: { url: n8n.url, apiKeySecret: 'n8n-api', maxConcurrency: 1 } },
        routes: { slow: keyed('/webhook/slow-id', { waitFor: 'execution' }) },
      },
      { secrets: { 'n8n-api': API_KEY } },
    );
    const builds = { release: await gateway.functionsFrom(bundles), 'current build': gateway };
    const [starter, finisher] = [builds[first], builds[second]];
    const sendThrough = async ({ verify, forward }, n) => {
      const event = proxyEvent('/slow/webhook', { headers: { 'x-api-key': SECRET }, body: JSON.stringify({ n }) });
      expect((await verify(event)).statusCode).toBe(200);
      await forward();
    };
    // Two of these minutes are less than the five after which a slot that nobody renews expires.
    const aMinuteLater = async () => {
      gateway.skip(MINUTE);
      await finisher.sweep();
      await finisher.forward();
      return gateway.deliveries();
    };

    await sendThrough(starter, 1);
    expect(n8n.executions).toHaveLength(1);
    expect(await aMinuteLater()).toMatchObject([{ state: 'pending', execution: { id: '1', status: 'running' } }]);
    n8n.end(n8n.executions[0], 'success');
    expect(await aMinuteLater()).toMatchObject([
      { state: 'delivered', attempts: 1, execution: { id: '1', status: 'success' } },
    ]);

    // The release does not know the current build's slot, so that slot has to expire.
    if (second === 'release') gateway.skip(4 * MINUTE);
    // With the API down, the next call cannot free a slot that was left behind by asking about its run.
    n8n.api = () => ({ status: 500 });
    await sendThrough(finisher, 2);
    expect(n8n.at('/webhook/slow-id').map((request) => request.json().n)).toEqual([1, 2]);
  });
});
