import { setTimeout as sleep } from 'node:timers/promises';
import { expect, vi } from 'vitest';
import { mapLimited } from '../../lambda/async/parallel.js';
import { MINUTE } from '../../lambda/model/time.js';
import { keyed } from './gateway.js';
import { STARTED, startReceiver } from './receiver.js';
import { numbers } from './senders.js';
import { startTappedGateway } from './tapped-gateway.js';

const CALL_TIME = 200;
const DEFAULT_MAX_CONCURRENCY = 4;
const PATIENTLY = { timeout: 5 * MINUTE, interval: 500 };

/**
 * Sends two events to each of many routes while the receiver is down, in the Lambda-like mode with default limits. Checks
 * that each arrives once and within `maxConcurrency`. Returns the milliseconds from the receiver's return to the last
 * arrival.
 */
export async function drainManyRoutes(routeCount) {
  const names = numbers(routeCount).map((index) => `route-${index}`);
  const receiver = await startReceiver({ '*': () => sleep(CALL_TIME, STARTED) });
  const gateway = await startTappedGateway(
    {
      destinations: { n8n: { url: receiver.url } },
      routes: Object.fromEntries(names.map((name) => [name, keyed(`/webhook/${name}`)])),
    },
    { record: false, tapped: false, lambdaLike: {} },
  );

  await receiver.down();
  const events = numbers(2).flatMap((n) => names.map((route) => ({ route, n })));
  await mapLimited(events, 4, async ({ route, n }) => expect((await gateway.post(route, { n })).status).toBe(200));
  // The outage lasts until the gateway has noticed it.
  await vi.waitUntil(
    async () => (await gateway.deliveries()).some(({ lastMeaning }) => lastMeaning === 'unreachable'),
    PATIENTLY,
  );
  await receiver.up();
  const returnedAt = Date.now();

  const arrivals = () => receiver.requests.filter(({ path }) => path.startsWith('/webhook/'));
  await expect.poll(() => arrivals().length, PATIENTLY).toBeGreaterThanOrEqual(events.length);
  await expect
    .poll(async () => (await gateway.deliveries({ state: 'delivered' })).length, PATIENTLY)
    .toBe(events.length);
  await gateway.stop();

  const arrived = arrivals().map((request) => `${request.path} ${request.json().n}`);
  expect(arrived.sort()).toEqual(events.map(({ route, n }) => `/webhook/${route} ${n}`).sort());
  expect(receiver.mostInFlight).toBeLessThanOrEqual(DEFAULT_MAX_CONCURRENCY);
  return Math.max(...arrivals().map(({ at }) => at)) - returnedAt;
}
