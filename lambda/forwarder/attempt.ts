import { meaningOf, retryAfter } from '../model/answer.js';
import { type Delivery, isWaitedFor } from '../model/delivery.js';
import { describeError } from '../model/errors.js';
import type { Payload } from '../model/request.js';
import { meaningToWaiter, type Result, resultOf } from '../model/result.js';
import { MAX_BODY_BYTES } from '../model/route.js';
import { type AttemptResult, attempted, died, leased } from '../model/transitions.js';
import { send } from '../network/http.js';
import { excerptOf } from './excerpt.js';
import { type Line, lineTo, outboundRequest } from './outbound.js';
import { LEASE_MARGIN, type Run } from './run.js';
import { settle } from './settlement.js';

const EXCERPT_SOURCE_BYTES = 16 * 1024;

/** Calls n8n once, under a lease. Undefined if the lease could not be had, or was lost. */
export async function attempt(delivery: Delivery, run: Run): Promise<Delivery | undefined> {
  const { store } = run;
  if (Date.now() >= (delivery.staleAt ?? Number.POSITIVE_INFINITY))
    return settle(died(delivery, 'expired', Date.now(), store.settings), run);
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
  const answer = await send(request, {
    timeout: Math.min(line.timeout, until - at),
    maxBytes: mine.answer ? MAX_BODY_BYTES : EXCERPT_SOURCE_BYTES,
  });
  const meaning = isWaitedFor(mine) ? meaningToWaiter(answer) : meaningOf(answer);
  const seen =
    answer.status === undefined
      ? { error: answer.error }
      : { status: answer.status, excerpt: excerptOf(answer.body, request.confidential) };
  const outcome = {
    attempt: { number: mine.attempts, at, meaning, latencyMs: Date.now() - at, ...seen },
    retryAfter: retryAfter(answer, Date.now()),
  };
  return record(mine, outcome, run, mine.answer && answer.status !== undefined ? resultOf(answer) : undefined);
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
export async function recordInterruption(delivery: Delivery, run: Run): Promise<Delivery | undefined> {
  // It may have got as far as keeping the result.
  const stored = delivery.answer && (await run.store.results.get(delivery.id));
  if (stored?.attempt?.number === delivery.attempts)
    return record(delivery, { attempt: stored.attempt }, run, stored.result);
  const at = delivery.lease?.from ?? Date.now();
  const error = 'the forwarder stopped before it could record an answer';
  return record(delivery, { attempt: { number: delivery.attempts, at, meaning: 'interrupted', error } }, run);
}

function record(delivery: Delivery, outcome: AttemptResult, run: Run, result?: Result): Promise<Delivery | undefined> {
  const changed = attempted(delivery, outcome, Date.now(), run.store.settings);
  return settle(changed, run, outcome.attempt, changed.state === 'delivered' ? result : undefined);
}
