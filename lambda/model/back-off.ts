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
 * The wait after the nth attempt that may have run it. There are few of these, so they grow faster: from a second, by
 * whatever factor makes them add up to the spread. By default that is about 1 s, 15 s, 4 min and 56 min.
 */
export function waitAfterDoubt(doubts: number, { attempts, spreadMinutes }: RetryPolicy): number {
  const spread = (spreadMinutes * MINUTE) / SECOND;
  const total = (factor: number): number =>
    Array.from({ length: attempts - 1 }, (_, step) => factor ** step).reduce((sum, wait) => sum + wait, 0);
  let [low, high] = [1, Math.max(1, spread)];
  while (high - low > 0.001) {
    const middle = (low + high) / 2;
    [low, high] = total(middle) < spread ? [middle, high] : [low, middle];
  }
  return jittered(SECOND * low ** (doubts - 1));
}
