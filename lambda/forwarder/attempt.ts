import { setTimeout as sleep } from 'node:timers/promises';
import { type Answer, type Meaning, meaningOf, retryAfter } from '../model/answer.js';
import { type Delivery, isWaitedFor } from '../model/delivery.js';
import { describeError } from '../model/errors.js';
import type { EventRecord } from '../model/event.js';
import { chunkIdOf, chunkOf, processedIn, rangeOf } from '../model/job.js';
import { together } from '../model/parallel.js';
import type { Payload } from '../model/request.js';
import { meaningToWaiter, type Result, resultOf } from '../model/result.js';
import { MAX_BODY_BYTES } from '../model/route.js';
import { SECOND } from '../model/time.js';
import { type AttemptResult, attempted, died, leased } from '../model/transitions.js';
import { send } from '../network/http.js';
import { excerptOf } from './excerpt.js';
import { type Line, lineTo, outboundRequest } from './outbound.js';
import { type NoTurn, type Turn, takeTurn } from './pace.js';
import type { Run } from './run.js';
import { settle } from './settlement.js';

const EXCERPT_SOURCE_BYTES = 16 * 1024;
/** n8n stops a Code node at this age, and answers only that the workflow failed. */
const CODE_NODE_LIMIT = 60 * SECOND;

/** All that a call needs, gathered before its turn so that the turn is short. */
interface Ready {
  readonly event: EventRecord;
  readonly payload: Payload;
  readonly line: Line;
}

/** Calls n8n once, in a turn and under a lease. Undefined if the lease could not be had, or was lost. */
export async function attempt(delivery: Delivery, run: Run): Promise<Delivery | NoTurn | undefined> {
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
  if (delivery.job?.total === 0) return settle({ ...delivery, state: 'delivered', settledAt: Date.now() }, run);
  const ready = {
    event: event.record,
    line,
    payload: delivery.job ? chunkOf(payload, delivery.eventId, delivery.job) : payload,
  };

  const turn = await takeTurn(delivery, delivery.route, line.destination, run);
  if (turn.kind !== 'turn') return turn;
  let mine: Delivery | undefined;
  try {
    // A write that failed may have gone through, and the lease would then hold the delivery up for nothing.
    mine = await store.deliveries.save(leased(delivery, Date.now(), turn.until), Date.now() + SECOND);
  } finally {
    if (!mine) await turn.end();
  }
  return mine && call(mine, ready, turn, run);
}

async function call(
  mine: Delivery,
  { event, payload, line }: Ready,
  turn: Turn,
  run: Run,
): Promise<Delivery | undefined> {
  const { job } = mine;
  if (turn.startAt > Date.now()) await sleep(turn.startAt - Date.now());
  const at = Date.now();
  const request = outboundRequest(line, payload, {
    ...event,
    deliveryId: job ? chunkIdOf(mine.id, job) : mine.id,
    attempt: job?.calls ?? mine.attempts,
  });
  const answer = await send(request, {
    timeout: Math.min(line.destination.timeoutSeconds * SECOND, turn.until - at),
    maxBytes: mine.answer || job ? MAX_BODY_BYTES : EXCERPT_SOURCE_BYTES,
  });

  const meaning = meaningFor(mine, answer, Date.now() - at);
  const seen =
    answer.status === undefined
      ? { error: answer.error }
      : { status: answer.status, excerpt: excerptOf(answer.body, request.confidential) };
  const processed =
    job && meaning === 'accepted' && answer.status !== undefined ? processedIn(answer.body, job) : undefined;
  const outcome = {
    attempt: {
      number: mine.attempts,
      at,
      meaning,
      latencyMs: Date.now() - at,
      ...seen,
      items: job && rangeOf(job),
      processed,
    },
    retryAfter: retryAfter(answer, Date.now()),
    timeout: line.destination.timeoutSeconds * SECOND,
  };
  const result = mine.answer && answer.status !== undefined ? resultOf(answer) : undefined;
  const [recorded] = await together([record(mine, outcome, run, result), turn.end(answer)]);
  return recorded;
}

function meaningFor(delivery: Delivery, answer: Answer, latency: number): Meaning {
  if (isWaitedFor(delivery)) return meaningToWaiter(answer);
  const meaning = meaningOf(answer);
  if (!delivery.job || answer.status === undefined) return meaning;
  if (answer.status === 504 || (answer.status === 500 && latency >= CODE_NODE_LIMIT)) return 'timeout';
  // A worker's count may have been in the part that was lost.
  return meaning === 'accepted' && answer.truncated ? 'reset' : meaning;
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
  return record(
    delivery,
    {
      attempt: {
        number: delivery.attempts,
        at,
        meaning: 'interrupted',
        error,
        items: delivery.job && rangeOf(delivery.job),
      },
    },
    run,
  );
}

function record(delivery: Delivery, outcome: AttemptResult, run: Run, result?: Result): Promise<Delivery | undefined> {
  const changed = attempted(delivery, outcome, Date.now(), run.store.settings);
  return settle(changed, run, outcome.attempt, changed.state === 'delivered' ? result : undefined);
}
