import type { RetryPolicy } from './settings.js';
import { HOUR, MINUTE, SECOND } from './time.js';

/** A wait up to this long keeps its queue message. A longer one is left to the scheduler. */
export const SHORT_WAIT = MINUTE;

function jittered(wait: number): number {
  return Math.round(wait * (0.75 + Math.random() / 4));
}

/** The wait after the nth attempt that did not run the workflow: a second, doubling up to an hour. */
export function waitAfterFailure(failures: number): number {
  return jittered(Math.min(HOUR, SECOND * 2 ** (failures - 1)));
}

/**
 * The wait after the nth attempt that may have run it. There are few of these, so they grow faster: from a second
 * to the whole spread, which by default makes 1 s, 15 s, 4 min and 1 h.
 */
export function waitAfterDoubt(doubts: number, policy: RetryPolicy): number {
  const steps = Math.max(1, policy.attempts - 2);
  return jittered(SECOND * ((policy.spreadMinutes * MINUTE) / SECOND) ** ((doubts - 1) / steps));
}
