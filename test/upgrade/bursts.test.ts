// The earlier releases know neither `debounce` nor `batch`. Their functions must leave those deliveries for this build.
import { describe, expect, test } from 'vitest';
import { HOUR, MINUTE } from '../../lambda/model/time.js';
import { parseConfig } from '../../lib/config/config.js';
import { installationOf } from '../../lib/ops/connect/installation.js';
import { CLI, run } from '../support/cli.js';
import { startClockedGateway } from '../support/clocked-gateway.js';
import { keyed, startGateway } from '../support/gateway.js';
import { proxyEvent } from '../support/proxy-event.js';
import { STARTED, startReceiver } from '../support/receiver.js';
import { FIRST_RELEASE, RELEASES } from '../support/releases.js';
import { numbers, SECRET } from '../support/senders.js';
import { writes } from '../support/tapped-gateway.js';

const BURST = { seconds: 30, maxSeconds: 60 };
const ROUTES = {
  crm: keyed('/webhook/crm', { debounce: BURST, dedupe: 'body.n' }),
  ...Object.fromEntries(
    ['open', 'retry', 'sharing'].map((name) => [name, keyed(`/webhook/${name}`, { batch: BURST })]),
  ),
  plain: keyed('/webhook/plain'),
};
const THREE = numbers(3).map((n) => ({ n }));

describe.each(RELEASES)('with release $commit', (build) => {
  const { bundles, cli: released } = build;

  test('unfinished bursts wait through a rollback and then finish once, and the release opens finished ones', async () => {
    const n8n = await startReceiver({ '/webhook/retry': (_, count) => (count === 1 ? { status: 503 } : STARTED) });
    const gateway = await startClockedGateway({ destinations: { n8n: { url: n8n.url } }, routes: ROUTES });
    const release = await gateway.functionsFrom(bundles);
    const states = async (route) => (await gateway.deliveries({ route })).map(({ state }) => state).sort();
    const bodies = (route) => n8n.at(`/webhook/${route}`).map((request) => request.json());
    const rounds = async (functions, steps) => {
      for (const step of steps) {
        gateway.skip(step);
        await functions.sweep();
        await functions.forward();
      }
    };

    // One batch fails its first attempt. Another is delivered, but its leader cannot write to the other members.
    for (const route of ['retry', 'sharing']) for (const body of THREE) await gateway.post(route, body);
    const members = (await gateway.deliveries({ route: 'sharing' }))
      .map(({ id }) => id)
      .sort()
      .slice(1);
    gateway.observe = (call) =>
      writes(call, 'delivery#') && members.includes(call.input.Item?.sk.S) ? 'fail' : undefined;
    gateway.skip(MINUTE);
    await gateway.forward();
    gateway.observe = undefined;
    for (const route of ['crm', 'open']) for (const body of THREE) await gateway.post(route, body);
    expect(await states('sharing')).toEqual(['delivered', 'pending', 'pending']);
    expect(n8n.requests).toHaveLength(2);

    const duplicate = proxyEvent('/crm/webhook', { headers: { 'x-api-key': SECRET }, body: '{"n":0}' });
    expect((await release.verify(duplicate)).statusCode).toBe(200);
    // A release reads all of an invocation's deliveries in one call. If one is in format 2, it keeps all of the messages.
    await gateway.post('plain');
    await release.forward();
    expect(await states('plain')).toEqual(['pending']);
    for (const _ of await gateway.messages()) await release.forward(1);
    expect(await states('plain')).toEqual(['delivered']);
    await rounds(release, [MINUTE, 10 * MINUTE, HOUR]);
    expect(n8n.requests).toHaveLength(3);

    await gateway.purge();
    await rounds(gateway, [HOUR, MINUTE, MINUTE]);
    expect(bodies('crm')).toEqual([{ n: 2 }]);
    expect(await states('crm')).toEqual(['delivered', 'superseded', 'superseded']);
    for (const route of ['open', 'retry', 'sharing']) expect(await states(route)).toEqual(THREE.map(() => 'delivered'));
    for (const route of ['open', 'sharing']) expect(bodies(route)).toMatchObject([{ items: THREE }]);
    const [failed] = bodies('retry');
    expect(bodies('retry')).toEqual([failed, { ...failed, items: THREE }]);
    expect(await gateway.queues.takeDeadLetters()).toEqual([]);

    const releasedCli = (...words) => run(process.execPath, [released, ...words, '--json', '--data', gateway.data]);
    const listed = JSON.parse((await releasedCli('deliveries', 'list')).stdout);
    expect(listed.filter(({ state }) => state === 'delivered')).toHaveLength(11);
    const superseded = listed.find(({ route, state }) => route === 'crm' && state !== 'delivered');
    const shown = JSON.parse((await releasedCli('deliveries', 'show', superseded.id)).stdout);
    expect(shown.state).toBe(build === FIRST_RELEASE ? 'dead' : 'cancelled');
    expect(JSON.parse((await releasedCli('replay', '--state', 'dead', '--yes')).stdout)).toMatchObject({ matched: 0 });

    // A dead batch is finished, so the release can replay it. It then sends each sender's own request.
    n8n.answers['/webhook/open'] = (request) => (request.json().items ? { status: 422, body: '{}' } : STARTED);
    for (const body of THREE) await gateway.post('open', body);
    await rounds(gateway, [MINUTE]);
    expect(JSON.parse((await releasedCli('replay', '--state', 'dead', '--yes')).stdout)).toMatchObject({ replayed: 3 });
    await rounds(release, [MINUTE]);
    expect(bodies('open').slice(2)).toEqual(THREE);
  });

  test('the release ignores the keys, so this CLI adds neither to its routes, and can remove them', async () => {
    const n8n = await startReceiver();
    const config = { destinations: { n8n: { url: n8n.url } }, routes: { a: keyed('/webhook/a') } };
    const gateway = Object.assign(await startGateway(config, { build: released }), { build: CLI });
    const words = 'routes add chat --provider api-key --secret key --to /webhook/chat --set batch={}'.split(' ');
    expect(await gateway.cli(words)).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('runs an earlier release'),
    });

    // This is what a rollback leaves of a route that was added at run time.
    const { routes } = installationOf(gateway.running(), gateway.running().connection).store;
    const { chat } = parseConfig({ ...config, name: 'test', routes: { chat: ROUTES.open } }).value.routes;
    await routes.putByOperator('chat', chat, undefined);
    await routes.invalidateCaches();
    await expect.poll(async () => (await gateway.post('chat', { n: 1 })).status).toBe(200);
    await expect.poll(() => n8n.requests.map((request) => request.json())).toEqual([{ n: 1 }]);
    expect((await gateway.json('routes', 'edit', 'chat', '--unset', 'batch')).spec).not.toHaveProperty('batch');
  });
});
