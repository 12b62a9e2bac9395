import { withTimeout } from '../../async/timeout.js';
import type { HealthCheckCall, HealthReport } from '../../model/deployment/direct-call.js';
import { describeError } from '../../model/errors.js';
import { meaningOf } from '../../model/n8n/response-meaning.js';
import type { Destination } from '../../model/routing/destination.js';
import { SECOND } from '../../model/time.js';
import type { ForwarderContext } from '../context.js';

const TIMEOUT = 8 * SECOND;

/** Returns the reason that a task failed, or null if it succeeded. */
async function errorOf(task: Promise<unknown>): Promise<string | null> {
  const finished = task.then(
    () => ({ error: null }),
    (error: unknown) => ({ error: describeError(error) }),
  );
  return ((await withTimeout(TIMEOUT, finished)) ?? { error: 'no answer in time' }).error;
}

async function readiness(
  destination: Destination,
  { store: { secrets }, send }: ForwarderContext,
): Promise<HealthReport['destinations'][string]> {
  const ca =
    destination.caSecret &&
    (await withTimeout(
      TIMEOUT,
      secrets.require(destination.caSecret).catch(() => undefined),
    ));
  const request = {
    ca,
    url: new URL(`${destination.url}/healthz/readiness`),
    method: 'GET',
    headers: [],
    body: Buffer.alloc(0),
  };
  const answer = await send(request, { timeout: TIMEOUT, maxBytes: 1024 });
  return answer.kind === 'failure'
    ? { error: answer.error }
    : { status: answer.status, ready: meaningOf(answer) === 'accepted' };
}

async function byName<Result>(
  checks: readonly (readonly [string, Promise<Result>])[],
): Promise<Record<string, Result>> {
  return Object.fromEntries(await Promise.all(checks.map(async ([name, check]) => [name, await check])));
}

/** Reports what the forwarder can reach from inside the VPC, for `doctor` and `selftest`. It calls no workflow. */
export async function checkHealth(call: HealthCheckCall, context: ForwarderContext): Promise<HealthReport> {
  const { store } = context;
  const [services, secrets, destinations] = await Promise.all([
    byName([
      ['DynamoDB', errorOf(store.pauses.all())],
      ['SQS', errorOf(store.queues.queue.depth())],
      ['S3', errorOf(store.bodies.get({ key: 'events/none' }))],
    ]),
    byName(call.secrets.map((name) => [name, errorOf(store.secrets.require(name))])),
    byName(Object.entries(context.destinations).map(([name, destination]) => [name, readiness(destination, context)])),
  ]);
  return { services, secrets, destinations };
}
