import { type Clock, sleep } from './runtime.js';

/** Combines the look-ups that are requested in the same tick of the event loop into one call, as DataLoader does. */
export class BatchLoader<Key, Found> {
  private batch?: { readonly keys: Key[]; readonly found: Promise<Found> };

  constructor(
    private readonly loadMany: (keys: readonly Key[]) => Promise<Found>,
    private readonly clock: Clock,
  ) {}

  /** Adds a key to the current batch, and returns what was found for the whole batch. */
  load(key: Key): Promise<Found> {
    if (!this.batch) {
      const keys: Key[] = [];
      const found = sleep(0, this.clock).then(() => {
        this.batch = undefined;
        return this.loadMany(keys);
      });
      this.batch = { keys, found };
    }
    this.batch.keys.push(key);
    return this.batch.found;
  }
}
