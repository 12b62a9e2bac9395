// What `batch` gains in speed, and what it costs in write units.
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, vi } from 'vitest';
import { MINUTE } from '../../lambda/model/time.js';
import { startGateway } from '../support/gateway.js';
import { chain, startN8n, webhook } from '../support/n8n.js';
import { startReceiver } from '../support/receiver.js';
import { startTappedGateway } from '../support/tapped-gateway.js';
import { accept, meter } from './backlog.js';
import { GITHUB, median, sideBySide } from './sample.js';
import { CONCURRENCY, rateOf, SENDERS } from './throughput.js';

export const BACKLOG = 5000;
export const BATCH = { size: 50 };
const DIRECT_CALLS = 1000;
const ROUNDS = 3;

/** Returns a function that gives the log entries of the deliveries that have been delivered since this call. */
function watchDelivered({ lines }) {
  const entries = [];
  let read = lines.length;
  return () => {
    for (; read < lines.length; read += 1) if (lines[read].includes('"state":"delivered"')) entries.push(lines[read]);
    return entries;
  };
}

/** Events a second, from the start of the first call to n8n until the last event is saved as delivered. */
export async function batchDrain() {
  const n8n = await startN8n([chain('bench', webhook('bench'))]);
  const gateway = await startGateway({
    destinations: { n8n: { url: n8n.url, maxConcurrency: CONCURRENCY } },
    routes: { bench: { ...GITHUB, batch: BATCH } },
  });
  const calls = [];
  async function drain() {
    await gateway.cli(['routes', 'pause', 'bench']);
    await sleep(3000);
    await rateOf(`${gateway.url}/bench/webhook`, BACKLOG, SENDERS);
    await sleep(10_000);
    const delivered = watchDelivered(gateway);
    await gateway.cli(['routes', 'resume', 'bench']);
    await vi.waitUntil(() => delivered().length >= BACKLOG, { timeout: 15 * MINUTE, interval: 500 });
    const entries = delivered().map((line) => JSON.parse(line));
    expect(new Set(entries.map(({ deliveryId }) => deliveryId)).size).toBe(BACKLOG);
    calls.push(new Set(entries.map(({ batchId }) => batchId)).size);
    const startedAt = Date.parse(entries[0].timestamp) - entries[0].latencyMs;
    return (1000 * BACKLOG) / (Date.parse(entries.at(-1).timestamp) - startedAt);
  }
  const callDirectly = (count = DIRECT_CALLS) => rateOf(`${n8n.url}/webhook/bench`, count, CONCURRENCY);
  await callDirectly(300);
  const [drained, taken] = await sideBySide(ROUNDS, drain, () => callDirectly());
  await Promise.all([gateway.stop(), n8n.stop()]);
  return { drained: median(drained), taken: median(taken), calls: median(calls) };
}

/** Write units for each event, from its acceptance to its delivery. If `isHeld`, a pause first makes them a backlog. */
export async function unitsPerEvent(keys, isHeld, events = 1000) {
  const receiver = await startReceiver();
  const gateway = await startTappedGateway({
    destinations: { n8n: { url: receiver.url } },
    routes: { bench: { ...GITHUB, ...keys } },
  });
  const delivered = watchDelivered(gateway);
  if (isHeld) await gateway.store.pauses.pause('bench', { by: 'bench', at: Date.now() });
  const { tap, totals } = meter(gateway);
  gateway.intercept = tap;
  await accept(gateway, 'bench', events, 4);
  if (isHeld) await sleep(10_000).then(() => gateway.store.pauses.resume('bench'));
  await vi.waitUntil(() => delivered().length >= events, { timeout: 15 * MINUTE, interval: 500 });
  await sleep(2000);
  await gateway.stop();
  return totals().writeUnits / events;
}
