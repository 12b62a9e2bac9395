import { setTimeout as sleep } from 'node:timers/promises';

/** Like Promise.all, but nothing is still running when it fails: Lambda would freeze that work half done. */
export async function together<Results extends readonly unknown[] | []>(
  tasks: Results,
): Promise<{ -readonly [Index in keyof Results]: Awaited<Results[Index]> }> {
  await Promise.allSettled(tasks);
  return Promise.all(tasks);
}

/** Maps over items with at most `width` calls under way. Results keep the items' order. */
export async function mapLimited<Item, Result>(
  items: readonly Item[],
  width: number,
  work: (item: Item) => Promise<Result>,
): Promise<Result[]> {
  const results: Result[] = [];
  const queue = items.entries();
  const worker = async (): Promise<void> => {
    for (const [index, item] of queue) results[index] = await work(item);
  };
  await together(Array.from({ length: Math.min(width, items.length) }, worker));
  return results;
}

export function inBatches<Item>(items: readonly Item[], size: number): Item[][] {
  return Array.from({ length: Math.ceil(items.length / size) }, (_, at) => items.slice(at * size, (at + 1) * size));
}

/** The task's result, or undefined if it takes longer than `wait`. The task is not stopped. */
export function within<Result>(wait: number, task: Promise<Result>): Promise<Result | undefined> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => resolve(undefined), wait);
    task.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}

/** Tries a task again, with growing pauses, for as long as it fails and there is time. */
export async function persistently<Result>(until: number, task: () => Promise<Result>): Promise<Result> {
  for (let pause = 50; ; pause *= 2) {
    try {
      return await task();
    } catch (error) {
      if (Date.now() + pause > until) throw error;
      await sleep(pause);
    }
  }
}
