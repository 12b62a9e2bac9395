import { meaningOf } from '../model/answer.js';
import type { Destination } from '../model/destination.js';
import type { Examination, ExamineCall } from '../model/direct-call.js';
import { describeError } from '../model/errors.js';
import { within } from '../model/parallel.js';
import { SECOND } from '../model/time.js';
import { send } from '../network/http.js';
import type { Store } from '../store/store.js';
import type { Run } from './run.js';

const PATIENCE = 8 * SECOND;

/** Why a task fails, if it does. */
function trouble(task: Promise<unknown>): Promise<string | null> {
  return within(
    PATIENCE,
    task.then(() => null, describeError),
  ).then((found) => (found === undefined ? 'no answer in time' : found));
}

async function readiness(destination: Destination, { secrets }: Store): Promise<Examination['destinations'][string]> {
  const ca =
    destination.caSecret &&
    (await within(
      PATIENCE,
      secrets.require(destination.caSecret).catch(() => undefined),
    ));
  const request = {
    ca,
    url: new URL(`${destination.url}/healthz/readiness`),
    method: 'GET',
    headers: [],
    body: Buffer.alloc(0),
  };
  const answer = await send(request, { timeout: PATIENCE, maxBytes: 1024 });
  return answer.status === undefined
    ? { error: answer.error }
    : { status: answer.status, ready: meaningOf(answer) === 'accepted' };
}

async function settled<Found>(looks: readonly (readonly [string, Promise<Found>])[]): Promise<Record<string, Found>> {
  return Object.fromEntries(await Promise.all(looks.map(async ([name, look]) => [name, await look])));
}

/** For `n8n-gate doctor`: what can be reached from where the forwarder runs. It calls no workflow. */
export async function examine(call: ExamineCall, { store, destinations }: Run): Promise<Examination> {
  const [services, secrets, found] = await Promise.all([
    settled([
      ['DynamoDB', trouble(store.pauses.all())],
      ['SQS', trouble(store.queues.ping())],
      ['S3', trouble(store.bodies.get({ key: 'events/none' }))],
    ]),
    settled(call.secrets.map((name) => [name, trouble(store.secrets.require(name))])),
    settled(Object.entries(destinations).map(([name, destination]) => [name, readiness(destination, store)])),
  ]);
  return { services, secrets, destinations: found };
}
