import { type Answer, meaningOf, retryAfter } from '../model/answer.js';
import type { Attempt, Delivery } from '../model/delivery.js';
import { describeError } from '../model/errors.js';
import type { Payload } from '../model/request.js';
import { SECOND } from '../model/time.js';
import { type AttemptResult, attempted, died, leased } from '../model/transitions.js';
import { send } from '../network/http.js';
import { log } from '../telemetry/log.js';
import { excerptOf } from './excerpt.js';
import { type Line, lineTo, outboundRequest } from './outbound.js';
import type { Run } from './run.js';

/** On top of the call's own timeout: enough for the writes before and after it, with their retries. */
export const LEASE_MARGIN = 12 * SECOND;
const EXCERPT_SOURCE_BYTES = 16 * 1024;

/** Calls n8n once, under a lease. Undefined if the lease could not be had, or was lost. */
export async function attempt(delivery: Delivery, run: Run): Promise<Delivery | undefined> {
  const { store } = run;
  const event = await store.events.get(delivery.eventId);
  let payload: Payload | undefined;
  let line: Line;
  try {
    // Once an event has expired, another can be stored under its id.
    payload = event?.record.receivedAt === delivery.createdAt ? await event.payload() : undefined;
    line = await lineTo(delivery, run);
  } catch (error) {
    return recordObstacle(delivery, describeError(error), run);
  }
  if (!event || !payload) return settle(died(delivery, 'event-missing', Date.now(), store.settings), run);

  const until = Date.now() + line.timeout + LEASE_MARGIN;
  const mine = until < run.endsAt ? await store.deliveries.save(leased(delivery, Date.now(), until)) : undefined;
  if (!mine) return undefined;

  const at = Date.now();
  const request = outboundRequest(line, payload, { ...event.record, deliveryId: mine.id, attempt: mine.attempts });
  const answer = await send(request, { timeout: Math.min(line.timeout, until - at), maxBytes: EXCERPT_SOURCE_BYTES });
  const result = {
    attempt: describe(answer, mine.attempts, at, request.confidential),
    retryAfter: retryAfter(answer, Date.now()),
  };
  return record(mine, result, run);
}

/** A secret or body that cannot be had counts as an attempt, so that it is seen, and ends in the DLQ if it lasts. */
function recordObstacle(delivery: Delivery, error: string, run: Run): Promise<Delivery | undefined> {
  const number = delivery.attempts + 1;
  return record(
    { ...delivery, attempts: number },
    { attempt: { number, at: Date.now(), meaning: 'misconfigured', error } },
    run,
  );
}

/** A lease that ran out means that a forwarder died, perhaps after n8n had the request. */
export function recordInterruption(delivery: Delivery, run: Run): Promise<Delivery | undefined> {
  const at = delivery.lease?.from ?? Date.now();
  const error = 'the forwarder stopped before it could record an answer';
  return record(delivery, { attempt: { number: delivery.attempts, at, meaning: 'interrupted', error } }, run);
}

function describe(answer: Answer, number: number, at: number, confidential: readonly string[]): Attempt {
  const common = { number, at, meaning: meaningOf(answer), latencyMs: Date.now() - at };
  if (answer.status === undefined) return { ...common, error: answer.error };
  return { ...common, status: answer.status, excerpt: excerptOf(answer.body, confidential) };
}

function record(delivery: Delivery, result: AttemptResult, run: Run): Promise<Delivery | undefined> {
  return settle(attempted(delivery, result, Date.now(), run.store.settings), run, result.attempt);
}

async function settle(changed: Delivery, { store }: Run, attempt?: Attempt): Promise<Delivery | undefined> {
  const saved = await store.deliveries.save(changed, Date.now() + LEASE_MARGIN / 2);
  if (!saved) return undefined;
  const { id, route, destination, path, state, reason, dueAt } = saved;
  log[state === 'delivered' ? 'info' : 'warn']('attempt', {
    deliveryId: id,
    route,
    destination,
    path,
    attempt: attempt?.number,
    status: attempt?.status,
    meaning: attempt?.meaning,
    latencyMs: attempt?.latencyMs,
    error: attempt?.error,
    state,
    reason,
    retryInMs: state === 'pending' ? Math.max(0, dueAt - Date.now()) : undefined,
  });
  return saved;
}
