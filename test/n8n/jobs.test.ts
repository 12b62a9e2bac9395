import { beforeAll, expect, test } from 'vitest';
import { keyed, startGateway } from '../support/gateway.js';
import { example, startN8n } from '../support/n8n.js';
import { call, numbers, SECRET } from '../support/senders.js';

let n8n;
let gateway;

beforeAll(async () => {
  n8n = await startN8n([example('import-worker')]);
  gateway = await startGateway({
    // Slow enough for a kill to land between two chunks, where nothing is in doubt.
    destinations: { n8n: { url: n8n.url }, slowly: { url: n8n.url, ratePerSecond: 0.5 } },
    routes: Object.fromEntries(
      ['n8n', 'slowly'].map((destination) => [
        destination,
        keyed({ path: '/webhook/import-worker', destination }, { split: { items: 'body.records', size: 50 } }),
      ]),
    ),
  });
});

async function submit(route, prefix, count) {
  const ids = numbers(count).map((index) => `${prefix}${index}`);
  const { statusUrl } = (await gateway.post(route, { records: ids.map((id) => ({ id })) })).json();
  const status = async () => (await call(statusUrl, { headers: { 'x-api-key': SECRET } })).json();
  // In n8n's own records, what the worker says that it imported is the one string with several ids in it.
  const imported = () =>
    n8n
      .succeeded('gateImportWorker')
      .flatMap(({ data }) => new RegExp(`"(${prefix}\\d+(?: ${prefix}\\d+)+)"`).exec(data)?.[1].split(' ') ?? []);
  return { ids, status, imported };
}

test('each of 1,676 records is processed exactly once by a worker that stops after 40 a call', async () => {
  const job = await submit('n8n', 'a', 1676);
  await expect
    .poll(job.status, { timeout: 120_000 })
    .toMatchObject({ state: 'delivered', items: { done: 1676, pending: 0, failed: 0 }, chunks: { done: 42 } });
  await expect.poll(job.imported).toEqual(job.ids);
});

test('a job resumes at its first unfinished chunk after the gateway is killed', async () => {
  const job = await submit('slowly', 'b', 200);
  await expect.poll(async () => (await job.status()).items.done, { interval: 20 }).toBe(80);
  await gateway.stop('SIGKILL');
  await expect.poll(job.imported).toHaveLength(80);
  await gateway.start();
  await expect.poll(job.status).toMatchObject({ state: 'delivered' });
  await expect.poll(job.imported).toEqual(job.ids);
});
