import { createHash, randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { cli } from '../support/cli.js';
import { keyed, startGateway } from '../support/gateway.js';
import { STARTED, startReceiver } from '../support/receiver.js';
import { asGitHub, call, numbers } from '../support/senders.js';
import { queuesOf } from '../support/tapped-gateway.js';

const hash = (body) => createHash('sha256').update(body).digest('hex');

test('after kill -9 under load, twice, every event that got a 200 arrives whole', async () => {
  const receiver = await startReceiver({ '*': () => sleep(30, STARTED) });
  const gateway = await startGateway({
    destinations: { n8n: { url: receiver.url } },
    routes: { in: keyed('/webhook/in') },
  });
  const acknowledged = [];
  for (const round of [1, 2]) {
    const sender = async () => {
      for (const index of numbers(200)) {
        const body = randomBytes(index % 5 === 0 ? 100_000 : 500);
        const reply = await gateway.post('in', body).catch(() => undefined);
        if (reply?.status !== 200) return;
        if (acknowledged.push(hash(body)) === round * 120) await gateway.stop('SIGKILL');
      }
    };
    await Promise.all(numbers(8).map(sender));
    await gateway.start();
  }
  expect(acknowledged.length).toBeGreaterThanOrEqual(240);
  expect(gateway.lines.join('\n')).toMatch(/Resuming \d+ pending deliveries/);
  await expect.poll(() => gateway.deliveries('--state', 'pending'), { timeout: 25_000 }).toEqual([]);
  const arrived = new Set(receiver.requests.map(({ body }) => hash(body)));
  expect(acknowledged.filter((one) => !arrived.has(one))).toEqual([]);
});

test('a restart keeps duplicates out and dead letters in, and takes up changes to the file', async () => {
  const receiver = await startReceiver({ '/webhook/bad': () => ({ status: 400 }) });
  const github = { provider: 'github', secret: 'key', to: '/webhook/github' };
  const config = { destinations: { n8n: { url: receiver.url } }, routes: { github, bad: keyed('/webhook/bad') } };
  const gateway = await startGateway(config);
  const signed = await asGitHub('{}');
  await gateway.post('github', '{}', signed);
  await gateway.post('bad');
  await expect.poll(async () => (await gateway.deliveries()).map(({ state }) => state)).toEqual(['dead', 'delivered']);

  const second = await cli(['dev', '--config', gateway.file, '--data', gateway.data, '--port', '0']);
  expect(second).toMatchObject({ code: 1, stderr: expect.stringContaining(`already running in ${gateway.data}`) });
  const samePort = await cli([
    'dev',
    '--config',
    gateway.file,
    '--data',
    `${gateway.data}2`,
    '--port',
    gateway.url.split(':')[2],
  ]);
  expect(samePort).toMatchObject({ code: 1, stderr: expect.stringContaining('is in use. Choose another with --port') });
  // The emulators hold payloads and secrets, and answer nobody without this run's key.
  for (const url of Object.values(gateway.running().connection.endpoints))
    expect((await call(`${url}/`, { method: 'POST' })).status).toBe(403);

  expect(await gateway.stop('SIGINT')).toBe(0);
  expect((await gateway.cli(['deliveries', 'list'])).stderr).toContain('No gateway is running');
  await gateway.start({ ...config, routes: { github, added: keyed('/webhook/added') } });
  expect((await gateway.post('github', '{}', signed)).status).toBe(200);
  expect((await gateway.post('bad')).status).toBe(404);
  expect((await gateway.post('added')).status).toBe(200);
  await expect.poll(queuesOf(gateway.running()).takeDeadLetters).toMatchObject([{ route: 'bad' }]);
  await expect.poll(() => receiver.at('/webhook/added')).toHaveLength(1);
  expect(receiver.at('/webhook/github')).toHaveLength(1);
});
