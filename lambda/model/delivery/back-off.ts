import type { RetryPolicy } from '../deployment/settings.js';
import { HOUR, MINUTE, SECOND } from '../time.js';

/**
 * During a wait up to this long, a delivery keeps its queue message. After a longer one, the scheduler sends a new one.
 */
export const MAX_IN_QUEUE_WAIT = MINUTE;

/** An execution is first checked this soon, so that a short run does not keep its slot from a call that is waiting. */
export const FIRST_CHECK_AFTER = SECOND / 4;

/** `random` is a number from 0 to 1. */
function jittered(wait: number, random: number): number {
  return Math.round(wait * (0.75 + random / 4));
}

/** The wait after the nth attempt that did not run the workflow: a second, doubling up to an hour. */
export function waitAfterNotRun(failures: number, random: number): number {
  return jittered(Math.min(HOUR, SECOND * 2 ** (failures - 1)), random);
}

/**
 * The wait after the nth attempt that may have run the workflow. Few such attempts are allowed, so the waits grow
 * faster. They start at a second, and grow by the factor that makes them add up to `spreadMinutes`. By default that is
 * about 1 s, 15 s, 4 min and 56 min.
 */
export function waitAfterUnknownOutcome(
  unknownOutcomes: number,
  { attempts, spreadMinutes }: RetryPolicy,
  random: number,
): number {
  const spread = (spreadMinutes * MINUTE) / SECOND;
  const total = (factor: number): number =>
    Array.from({ length: attempts - 1 }, (_, step) => factor ** step).reduce((sum, wait) => sum + wait, 0);
  // This is a binary search for that factor.
  let [low, high] = [1, Math.max(1, spread)];
  while (high - low > 0.001) {
    const middle = (low + high) / 2;
    [low, high] = total(middle) < spread ? [middle, high] : [low, middle];
  }
  return jittered(SECOND * low ** (unknownOutcomes - 1), random);
}

/**
 * The wait of a message whose route is using all the slots that it can get. The wait grows by a tenth with each
 * receive, so a slow backlog does not keep the forwarders busy with deliveries that cannot start.
 */
export function waitForOwnBacklog(receives: number, random: number): number {
  return jittered(Math.min(MAX_IN_QUEUE_WAIT / 2, SECOND * 1.1 ** receives), random);
}

/** This grows with the wait so far. Otherwise a backlog on many routes would keep the forwarders from other destinations. */
export function waitBehindExecutions(since: number, now: number): number {
  return Math.min(MAX_IN_QUEUE_WAIT / 2, Math.round((now - since) / 4));
}
