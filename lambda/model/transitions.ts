// Every change that a delivery can go through, as a function from the old value to the new.

import { OUTCOMES } from './answer.js';
import { SHORT_WAIT, waitAfterDoubt, waitAfterFailure } from './back-off.js';
import { type Attempt, type DeathReason, type Delivery, type Duty, isWaitedFor, repairTime } from './delivery.js';
import { halved, type Job, jobOf, MAX_STALLS, progressed } from './job.js';
import type { Settings } from './settings.js';
import { HOUR } from './time.js';

const FIRST_ATTEMPTS_KEPT = 10;
const LAST_ATTEMPTS_KEPT = 90;
/** A job's item is rewritten twice for each chunk, and billed by its size. */
const LAST_CHUNKS_KEPT = 10;

/** The attempt counts from here, so that one which crashes the forwarder is not tried for ever. */
export function leased(delivery: Delivery, now: number, until: number): Delivery {
  const job = delivery.job && { ...delivery.job, calls: delivery.job.calls + 1 };
  return { ...delivery, job, attempts: delivery.attempts + 1, lease: { from: now, until } };
}

export function died(delivery: Delivery, reason: DeathReason, now: number, settings: Settings): Delivery {
  const wakeAt = repairTime(now, settings);
  return {
    ...delivery,
    state: 'dead',
    reason,
    settledAt: now,
    dueAt: 0,
    giveUpAt: now,
    lease: undefined,
    owed: ['dead-letter'],
    wakeAt,
  };
}

export function discharged(delivery: Delivery, duty: Duty): Delivery {
  return { ...delivery, owed: delivery.owed?.filter((other) => other !== duty) };
}

/** Time spent paused does not count towards the horizon. */
export function heldByPause(delivery: Delivery, now: number): Delivery {
  return { ...delivery, wakeAt: now, giveUpAt: delivery.staleAt };
}

export function heldByCircuit(delivery: Delivery, now: number, settings: Settings): Delivery {
  return { ...delivery, wakeAt: now, giveUpAt: horizonOf(delivery, now, settings) };
}

function horizonOf(delivery: Delivery, now: number, { retry }: Settings): number {
  return (
    delivery.giveUpAt ??
    Math.min(now + Math.round(retry.horizonHours * HOUR), delivery.staleAt ?? Number.POSITIVE_INFINITY)
  );
}

/** Pending again under the same id, with a fresh retry budget. A job goes on from where it stopped, if it did. */
export function replayed(delivery: Delivery, now: number, settings: Settings): Delivery {
  const { job } = delivery;
  return {
    ...delivery,
    job: job && (job.next < job.total ? { ...job, stalls: 0 } : jobOf(job, job.total)),
    state: 'pending',
    generation: delivery.generation + 1,
    replayedAt: now,
    failures: 0,
    doubts: 0,
    dueAt: 0,
    wakeAt: repairTime(now, settings),
    giveUpAt: undefined,
    lease: undefined,
    settledAt: undefined,
    reason: undefined,
    owed: undefined,
  };
}

function recorded(delivery: Delivery, attempt: Attempt): Delivery {
  const { history } = delivery;
  const later = [...history.slice(FIRST_ATTEMPTS_KEPT), attempt].slice(
    delivery.job ? -LAST_CHUNKS_KEPT : -LAST_ATTEMPTS_KEPT,
  );
  return { ...delivery, lease: undefined, history: [...history.slice(0, FIRST_ATTEMPTS_KEPT), ...later] };
}

export function dueIn(delivery: Delivery, wait: number, now: number, settings: Settings): Delivery {
  const dueAt = Math.min(now + wait, (delivery.state === 'pending' && delivery.staleAt) || Number.POSITIVE_INFINITY);
  return { ...delivery, dueAt, wakeAt: dueAt - now <= SHORT_WAIT ? repairTime(dueAt, settings) : dueAt };
}

export interface AttemptResult {
  readonly attempt: Attempt;
  readonly retryAfter?: number;
  readonly timeout?: number;
}

export function attempted(before: Delivery, result: AttemptResult, now: number, settings: Settings): Delivery {
  const { attempt, retryAfter = 0 } = result;
  const { retry } = settings;
  const delivery = recorded(before, attempt);
  if (delivery.job && ['accepted', 'timeout'].includes(attempt.meaning))
    return afterChunk(delivery, delivery.job, result, now, settings);
  switch (OUTCOMES[attempt.meaning]) {
    case 'delivered':
      return { ...delivery, state: 'delivered', settledAt: now };
    case 'rejected':
      return died(delivery, 'rejected', now, settings);
    case 'unknown': {
      const doubts = delivery.doubts + 1;
      // Someone asked for this once and is waiting: a failing /deploy must not run five times.
      if (isWaitedFor(delivery)) return died({ ...delivery, doubts }, 'not-repeated', now, settings);
      if (doubts >= retry.attempts) return died({ ...delivery, doubts }, 'attempts-exhausted', now, settings);
      // An interruption is our own fault, and no reason to leave n8n alone for long.
      const wait = attempt.meaning === 'interrupted' ? waitAfterFailure(1) : waitAfterDoubt(doubts, retry);
      return dueIn({ ...delivery, doubts }, Math.max(wait, Math.min(retryAfter, HOUR)), now, settings);
    }
    case 'not-run': {
      const failures = delivery.failures + 1;
      const giveUpAt = horizonOf(delivery, now, settings);
      if (now >= giveUpAt) return died({ ...delivery, failures }, 'horizon-passed', now, settings);
      const wait = Math.min(Math.max(waitAfterFailure(failures), retryAfter), giveUpAt - now);
      return dueIn({ ...delivery, failures, giveUpAt }, wait, now, settings);
    }
  }
}

function afterChunk(
  delivery: Delivery,
  job: Job,
  { attempt, timeout = Number.POSITIVE_INFINITY }: AttemptResult,
  now: number,
  settings: Settings,
): Delivery {
  const { meaning, processed, latencyMs = 0 } = attempt;
  if (processed) {
    const moved = {
      ...delivery,
      job: progressed(job, processed, latencyMs, timeout),
      failures: 0,
      doubts: 0,
      giveUpAt: undefined,
    };
    return moved.job.next < job.total
      ? dueIn(moved, 0, now, settings)
      : { ...moved, state: 'delivered', settledAt: now };
  }
  const smaller = meaning === 'timeout' ? halved(job) : undefined;
  const stalled = { ...delivery, job: smaller ?? { ...job, stalls: job.stalls + 1 } };
  if (stalled.job.stalls >= MAX_STALLS) return died(stalled, 'no-progress', now, settings);
  return dueIn(stalled, waitAfterFailure(Math.max(1, stalled.job.stalls)), now, settings);
}
