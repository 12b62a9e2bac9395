import { randomUUID } from 'node:crypto';

export interface Clock {
  now(): number;
  /** Calls back once after `time` ms. Returns a function that cancels the call. */
  after(time: number, callback: () => void): () => void;
}

/** The engine gets all its time and randomness from here, so that the simulator can repeat a run exactly. */
export interface Runtime extends Clock {
  /** Returns a number that is at least 0 and under 1. */
  random(): number;
  randomUUID(): string;
}

export const SYSTEM: Runtime = {
  now: () => Date.now(),
  after(time, callback) {
    // Node makes a timer wait for at least a millisecond.
    if (time <= 0) {
      const immediate = setImmediate(callback);
      return () => clearImmediate(immediate);
    }
    const timer = setTimeout(callback, time);
    return () => clearTimeout(timer);
  },
  random: () => Math.random(),
  randomUUID: () => randomUUID(),
};

export function sleep(time: number, clock: Clock): Promise<void> {
  return new Promise((resolve) => clock.after(time, resolve));
}
