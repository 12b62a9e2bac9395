import { setTimeout as sleep } from 'node:timers/promises';
import { expect, vi } from 'vitest';
import { mapLimited } from '../../lambda/async/parallel.js';
import { startGateway } from '../support/gateway.js';
import { chain, startN8n, webhook } from '../support/n8n.js';
import { call, numbers } from '../support/senders.js';
import { BODY, GITHUB, githubHeaders, median, sideBySide, timed } from './sample.js';

export const SENDERS = 16;
export const CONCURRENCY = 4;
const BATCH = 300;
const ROUNDS = 5;

export async function rateOf(url, count, width) {
  const post = async () =>
    expect((await call(url, { method: 'POST', body: BODY, headers: githubHeaders() })).status).toBe(200);
  return (1000 * count) / (await timed(() => mapLimited(numbers(count), width, post)));
}

/** `n8n-gate dev` and a real n8n with a one-node workflow, on the same two cores as the senders. */
export async function throughput() {
  const n8n = await startN8n([chain('bench', webhook('bench'))]);
  const gateway = await startGateway({
    destinations: { n8n: { url: n8n.url, maxConcurrency: CONCURRENCY } },
    routes: { bench: GITHUB },
  });
  const [direct, through] = [`${n8n.url}/webhook/bench`, `${gateway.url}/bench/webhook`];
  const delivered = () => gateway.lines.filter((line) => line.includes('"state":"delivered"'));
  let sent = 0;
  const send = (count) => {
    sent += count;
    return rateOf(through, count, SENDERS);
  };
  // n8n goes on working after it has answered.
  const thenIdle = (measure) => async () => {
    const rate = await measure();
    await vi.waitUntil(() => delivered().length >= sent, { timeout: 300_000, interval: 500 });
    await sleep(1500);
    return rate;
  };

  let held;
  async function drain() {
    await gateway.cli(['routes', 'pause', 'bench']);
    held.push(await send(BATCH));
    await sleep(3000);
    await gateway.cli(['routes', 'resume', 'bench']);
    await vi.waitUntil(() => delivered().length >= sent, { timeout: 300_000, interval: 500 });
    const times = delivered()
      .slice(-BATCH)
      .map((line) => Date.parse(JSON.parse(line).timestamp));
    return (1000 * (BATCH - 1)) / (Math.max(...times) - Math.min(...times));
  }

  await thenIdle(() => send(600))();
  const [acknowledged, acknowledgedByN8n] = await sideBySide(
    ROUNDS,
    thenIdle(() => send(BATCH)),
    thenIdle(() => rateOf(direct, BATCH, SENDERS)),
  );
  held = [];
  const [drained, taken] = await sideBySide(
    ROUNDS,
    thenIdle(drain),
    thenIdle(() => rateOf(direct, BATCH, CONCURRENCY)),
  );
  await Promise.all([gateway.stop(), n8n.stop()]);
  return {
    acknowledged: median(acknowledged),
    acknowledgedWhileHeld: median(held),
    acknowledgedByN8n: median(acknowledgedByN8n),
    drained: median(drained),
    taken: median(taken),
  };
}
