import { setTimeout as sleep } from 'node:timers/promises';
import { expect, vi } from 'vitest';
import { mapLimited } from '../../lambda/async/parallel.js';
import { HOUR, MINUTE } from '../../lambda/model/time.js';
import { startClockedGateway } from '../support/clocked-gateway.js';
import { healthWithReads } from '../support/health-reads.js';
import { STARTED, startReceiver, UNPUBLISHED } from '../support/receiver.js';
import { numbers } from '../support/senders.js';
import { startTappedGateway } from '../support/tapped-gateway.js';
import { capacityMeter } from './capacity.js';
import { GITHUB, githubEvent, median, sideBySide, timed } from './sample.js';

/** Lambda gives a function one whole processor at this memory size, and a proportional share below it. */
const MEMORY_PER_PROCESSOR = 1769;

const routesNamed = (...names) => Object.fromEntries(names.map((name) => [name, GITHUB]));

export async function accept(gateway, route, count, senders) {
  await mapLimited(numbers(count), senders, async () =>
    expect((await gateway.functionNamed('verifier').invoke(githubEvent(route))).statusCode).toBe(200),
  );
}

/** Returns a tap that counts write units and queue messages. */
export function meter(gateway) {
  const capacity = capacityMeter(gateway.templates.all('AWS::DynamoDB::Table'));
  const counts = { sent: 0, returned: 0, reports: 0 };
  return {
    totals: () => ({ ...counts, writeUnits: capacity.units.table + capacity.units.index }),
    async tap(call, forward) {
      const response = await forward();
      if (call.operation === 'SendMessageBatch') counts.sent += call.input.Entries.length;
      if (call.operation === 'ChangeMessageVisibility') counts.returned += 1;
      if (call.input.Item?.pk.S === 'sweep') counts.reports += 1;
      else if (/^(Put|Update|Delete)Item$/.test(call.operation))
        capacity.add({ ...call, ok: response.status === 200, output: response.json() });
      return response;
    },
  };
}

async function holding(count) {
  const receiver = await startReceiver();
  const gateway = await startClockedGateway(
    { destinations: { n8n: { url: receiver.url } }, routes: routesNamed('held', 'other') },
    { record: false },
  );
  await gateway.store.pauses.pause('held', { by: 'bench', at: Date.now() });
  await accept(gateway, 'held', 1, 1);
  await gateway.forward();
  await gateway.copyDelivery((await gateway.deliveries())[0].id, count - 1);
  await accept(gateway, 'other', 1, 1);
  await gateway.purge();
  return gateway;
}

/** Times sweeps over 10,000 and 100,000 held deliveries, with the processor time stretched to the function's share. */
export async function sweepTimes() {
  const gateways = [await holding(10_000), await holding(100_000)];
  const sweep = async (gateway) => {
    gateway.skip(MINUTE + 1);
    let metrics;
    const elapsed = await timed(async () => {
      metrics = await gateway.sweep();
    });
    const share = gateway.functionNamed('scheduler').resource.Properties.MemorySize / MEMORY_PER_PROCESSOR;
    return { ...metrics, time: elapsed + metrics.processorMs * (1 / Math.min(share, 1) - 1) };
  };
  await sweep(gateways[0]);
  const first = await sweep(gateways[1]);
  const wakesOther = (await gateways[1].messages()).map(({ route }) => route).join() === 'other';
  for (const gateway of gateways) await gateway.forward();
  const [usual, large] = await sideBySide(41, ...gateways.map((gateway) => () => sweep(gateway)));
  for (const gateway of gateways) await gateway.stop();
  const time = (sweeps) => median(sweeps.map((one) => one.time));
  return { usual: time(usual), large: time(large), first: first.time, wakesOther, counted: large.at(-1).Backlog };
}

/** Counts what a burst costs in the Lambda-like mode, when it arrives faster than n8n can take it. */
export async function burstCost(events) {
  const receiver = await startReceiver({ '*': () => sleep(60, STARTED) });
  const gateway = await startTappedGateway(
    { destinations: { n8n: { url: receiver.url } }, routes: routesNamed('burst') },
    { record: false, lambdaLike: {} },
  );
  const { tap, totals } = meter(gateway);
  gateway.intercept = tap;
  await accept(gateway, 'burst', events, 16);
  await vi.waitUntil(() => receiver.requests.length >= events, { timeout: 15 * MINUTE, interval: 500 });
  await sleep(2000);
  await gateway.stop();
  expect(receiver.requests).toHaveLength(events);
  return totals();
}

/** Counts what deliveries cost from their acceptance, through 72 h less five minutes of trouble, to their delivery. */
export async function outageCost(events, trouble) {
  const receiver = await startReceiver();
  const gateway = await startClockedGateway(
    { destinations: { n8n: { url: receiver.url } }, routes: routesNamed('held') },
    { record: false },
  );
  const { tap, totals } = meter(gateway);
  gateway.observe = tap;
  if (trouble === 'down') await receiver.down();
  else receiver.answers['*'] = () => UNPUBLISHED;
  await accept(gateway, 'held', events, 4);

  const startedAt = gateway.now();
  const step = async (time) => {
    gateway.skip(time);
    await gateway.sweep();
    await gateway.forward();
  };
  await gateway.forward();
  // After five hours a probe is due only every five minutes, and the sweeps between them would write nothing.
  while (gateway.now() - startedAt < 72 * HOUR - 15 * MINUTE)
    await step(gateway.now() - startedAt < 5 * HOUR ? MINUTE : 5 * MINUTE);
  const probes = (await gateway.deliveries()).reduce((sum, { attempts }) => sum + attempts, 0);
  if (trouble === 'down') await receiver.up();
  receiver.answers['*'] = () => STARTED;
  for (const time of [5 * MINUTE, MINUTE, MINUTE]) await step(time);
  expect(await gateway.deliveries({ state: 'delivered' })).toHaveLength(events);
  await gateway.stop();
  return { ...totals(), probes };
}

/** Counts what one health poll reads while this many deliveries wait. */
export async function healthPollReads(count) {
  const gateway = await holding(count);
  await gateway.sweep();
  const { calls, items, problems } = await healthWithReads(gateway);
  await gateway.stop();
  return { calls, items, counted: problems.find(({ kind }) => kind === 'paused').events };
}
