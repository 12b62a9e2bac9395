import { type Clock, SYSTEM } from './runtime.js';

/** Waits at most `timeout` ms for a task, and returns undefined if it has not finished by then. The task goes on. */
export function withTimeout<Result>(
  timeout: number,
  task: Promise<Result>,
  clock: Clock = SYSTEM,
): Promise<Result | undefined> {
  return new Promise((resolve, reject) => {
    const cancel = clock.after(timeout, () => resolve(undefined));
    task.then(resolve, reject).finally(cancel);
  });
}
