import { type Clock, SYSTEM, sleep } from './runtime.js';

/**
 * Retries a failing task with exponential back-off. It throws the last error if the next try would be after `deadline`.
 */
export async function retryUntil<Result>(
  deadline: number,
  task: () => Promise<Result>,
  clock: Clock = SYSTEM,
): Promise<Result> {
  for (let pause = 50; ; pause *= 2) {
    try {
      return await task();
    } catch (error) {
      if (clock.now() + pause > deadline) throw error;
      await sleep(pause, clock);
    }
  }
}
