// The changes that state-machine.ts is made of. Each function takes a delivery and returns it changed.
import { hasOutcomeToShare, withAttemptsOf } from '../burst/batch.js';
import type { Settings } from '../deployment/settings.js';
import { isUnfinishedStatus } from '../n8n/execution.js';
import { OUTCOMES } from '../n8n/response-meaning.js';
import { HOUR } from '../time.js';
import { FIRST_CHECK_AFTER, MAX_IN_QUEUE_WAIT, waitAfterNotRun, waitAfterUnknownOutcome } from './back-off.js';
import { type Circuit, isLongOutage } from './circuit.js';
import {
  type Attempt,
  type DeathReason,
  type Delivery,
  type FinalTask,
  hasSyncCaller,
  repairTime,
} from './delivery.js';
import { historyWith } from './history.js';
import { halved, type Job, MAX_STALLS, progressed, restarted } from './job.js';
import type { Cursor } from './job-items.js';
import { withoutRetryDeadline, withRetryDeadline } from './retry-deadline.js';

/** All that a decision depends on, besides the delivery and the input. */
export interface Moment {
  readonly now: number;
  /** A number from 0 to 1, which spreads the waits of deliveries that failed together. */
  readonly random: number;
  readonly settings: Settings;
}

/** The members of a batch come before any other task, because their ordering group waits for them. */
function sharingOutcome(finished: Delivery, moment: Moment): Delivery {
  return hasOutcomeToShare(finished) ? withTask(finished, 'members', moment) : finished;
}

export function delivered(delivery: Delivery, moment: Moment): Delivery {
  return sharingOutcome({ ...delivery, state: 'delivered', settledAt: moment.now }, moment);
}

export function died(delivery: Delivery, reason: DeathReason, moment: Moment): Delivery {
  const idle = { ...delivery, lease: undefined, awaiting: undefined, owed: undefined };
  const dead = sharingOutcome({ ...idle, state: 'dead', reason, settledAt: moment.now }, moment);
  return withTask(dead, 'dead-letter', moment);
}

export function settledLike(member: Delivery, leader: Delivery, moment: Moment): Delivery {
  const sent = withAttemptsOf(member, leader);
  return leader.reason ? died(sent, leader.reason, moment) : delivered(sent, moment);
}

export function withTask(delivery: Delivery, task: FinalTask, moment: Moment): Delivery {
  return dueIn({ ...delivery, owed: [...new Set([...(delivery.owed ?? []), task])] }, 0, moment);
}

/** A parked delivery has no queue message. The scheduler sends one when the delivery is due and nothing blocks it. */
export function parked(delivery: Delivery): Delivery {
  return { ...delivery, stage: 'parked', wakeAt: delivery.dueAt };
}

/**
 * Makes a delivery pending again, under the same id and with a fresh retry budget. A job that stopped goes on from
 * where it was, and a job that finished starts again.
 */
export function replayed(delivery: Delivery, { now, settings }: Moment): Delivery {
  const { job } = delivery;
  return {
    ...withoutRetryDeadline(delivery),
    job: job && (job.next < job.total ? { ...job, stalls: 0 } : restarted(job)),
    state: 'pending',
    generation: delivery.generation + 1,
    replayedAt: now,
    failures: 0,
    doubts: 0,
    dueAt: 0,
    stage: 'queued',
    wakeAt: repairTime(now, settings),
    lease: undefined,
    awaiting: undefined,
    isDiscarded: undefined,
    settledAt: undefined,
    reason: undefined,
    supersededBy: undefined,
    owed: undefined,
  };
}

/**
 * Schedules the next step. During a short wait the queue message is kept, so the scheduler acts only if that message is
 * lost. During a long wait there is no message, so the scheduler acts as soon as the delivery is due.
 */
export function dueIn(delivery: Delivery, wait: number, { now, settings }: Moment): Delivery {
  const isForAttempt = delivery.state === 'pending' && !delivery.awaiting;
  const dueAt = Math.min(wait > 0 ? now + wait : 0, (isForAttempt && delivery.staleAt) || Number.POSITIVE_INFINITY);
  const keepsMessage = dueAt - now <= MAX_IN_QUEUE_WAIT;
  const wakeAt = keepsMessage ? repairTime(Math.max(dueAt, now), settings) : dueAt;
  if (isForAttempt) return { ...delivery, dueAt, wakeAt, stage: keepsMessage ? 'queued' : 'parked' };
  return { ...delivery, dueAt, wakeAt, stage: delivery.awaiting ? 'running' : 'closing' };
}

export interface AttemptResult {
  readonly attempt: Attempt;
  /** The wait that the response's Retry-After header asked for. */
  readonly retryAfter?: number;
  /** The destination's timeout, which a job's next chunk is sized to stay under. */
  readonly timeout?: number;
  /** For a job, the place of the first item that this attempt left unprocessed. */
  readonly cursor?: Cursor;
  /** If the attempt was a probe, the circuit that it probed. */
  readonly probed?: Circuit;
}

/** Decides what follows an attempt: the delivery is delivered, is retried later, or is dead. */
export function attempted(before: Delivery, result: AttemptResult, moment: Moment): Delivery {
  const { now, random, settings } = moment;
  const { attempt, retryAfter = 0 } = result;
  const { retry } = settings;
  const job = before.job && { ...before.job, cursor: result.cursor ?? before.job.cursor };
  const delivery = {
    ...before,
    job,
    lease: undefined,
    attempts: attempt.number,
    history: historyWith(before, attempt),
  };
  if (delivery.job && ['accepted', 'timeout'].includes(attempt.meaning))
    return afterChunk(delivery, delivery.job, result, moment);
  switch (OUTCOMES[attempt.meaning]) {
    case 'delivered':
      return isUnfinishedStatus(attempt.execution?.status)
        ? dueIn({ ...withoutRetryDeadline(delivery), awaiting: { since: now } }, FIRST_CHECK_AFTER, moment)
        : delivered(delivery, moment);
    case 'rejected':
      return died(delivery, 'rejected', moment);
    case 'unknown': {
      const counted = { ...delivery, doubts: delivery.doubts + 1 };
      // A sync caller asked for one run. A slash command such as /deploy must not run five times because it fails.
      if (hasSyncCaller(delivery)) return died(counted, 'not-repeated', moment);
      if (counted.doubts >= retry.attempts) return died(counted, 'attempts-exhausted', moment);
      // An interruption is the forwarder's fault and not n8n's, so the retry comes after the shortest wait.
      const wait =
        attempt.meaning === 'interrupted'
          ? waitAfterNotRun(1, random)
          : waitAfterUnknownOutcome(counted.doubts, retry, random);
      return dueIn(counted, Math.max(wait, Math.min(retryAfter, HOUR)), moment);
    }
    case 'not-run':
      return afterNotRun(withRetryDeadline(delivery, now, settings), result, moment);
  }
}

/** A probe gets no back-off of its own. The circuit decides when to try again, and this delivery must be ready then. */
function afterNotRun(
  delivery: Delivery & { readonly giveUpAt: number },
  { retryAfter = 0, probed }: AttemptResult,
  moment: Moment,
): Delivery {
  const { now, random, settings } = moment;
  const counted = { ...delivery, failures: delivery.failures + (probed ? 0 : 1) };
  if (now >= delivery.giveUpAt) return died(counted, 'horizon-passed', moment);
  const wait = Math.min(
    Math.max(waitAfterNotRun(probed ? 1 : counted.failures, random), retryAfter),
    delivery.giveUpAt - now,
  );
  const waiting = dueIn(counted, wait, moment);
  return probed && isLongOutage(probed, now, settings) ? parked(waiting) : waiting;
}

/** A chunk that made progress resets the retry budget. A chunk that timed out is halved, and any other has stalled. */
function afterChunk(
  delivery: Delivery,
  job: Job,
  { attempt, timeout = Number.POSITIVE_INFINITY }: AttemptResult,
  moment: Moment,
): Delivery {
  const { meaning, processed, latencyMs = 0 } = attempt;
  if (processed) {
    const moved = {
      ...withoutRetryDeadline(delivery),
      job: progressed(job, processed, latencyMs, timeout),
      failures: 0,
      doubts: 0,
    };
    return moved.job.next < job.total ? dueIn(moved, 0, moment) : delivered(moved, moment);
  }
  const smaller = meaning === 'timeout' ? halved(job) : undefined;
  const stalled = { ...delivery, job: smaller ?? { ...job, stalls: job.stalls + 1 } };
  if (stalled.job.stalls >= MAX_STALLS) return died(stalled, 'no-progress', moment);
  return dueIn(stalled, waitAfterNotRun(Math.max(1, stalled.job.stalls), moment.random), moment);
}
