/** Gathers the look-ups that are asked for in one turn of the event loop, and makes them together. */
export class Coalescer<Key, Found> {
  private gathering?: { readonly keys: Key[]; readonly found: Promise<Found> };

  constructor(private readonly lookUp: (keys: readonly Key[]) => Promise<Found>) {}

  /** What was found for all the keys that went with this one. */
  with(key: Key): Promise<Found> {
    if (!this.gathering) {
      const keys: Key[] = [];
      const found = new Promise<void>((resolve) => setImmediate(resolve)).then(() => {
        this.gathering = undefined;
        return this.lookUp(keys);
      });
      this.gathering = { keys, found };
    }
    this.gathering.keys.push(key);
    return this.gathering.found;
  }
}
