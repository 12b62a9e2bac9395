import { SYSTEM } from './runtime.js';

interface Entry<Value> {
  readonly loadedAt: number;
  readonly value: Promise<Value>;
}

/** Made-up keys could otherwise fill the memory, so a cache that reaches this size starts again from empty. */
const MAX_ENTRIES = 2000;

/**
 * Remembers the results of a load function. The key is the function's argument: nothing, a string, or a small object.
 * Callers that ask at the same time share one load, and a load that fails is not remembered.
 */
export class Cache<Value, Key = void> {
  private readonly entries = new Map<string | undefined, Entry<Value>>();

  constructor(
    private readonly load: (key: Key) => Promise<Value>,
    private readonly now: () => number = SYSTEM.now,
  ) {}

  /** Returns the remembered value if it is younger than `maxAge`, and never loads. */
  peek(maxAge: number, key: Key): Promise<Value> | undefined {
    const entry = this.entries.get(JSON.stringify(key));
    return entry && this.now() - entry.loadedAt < maxAge ? entry.value : undefined;
  }

  /** Returns the remembered value if it is younger than `maxAge`, and otherwise loads it. */
  get(maxAge: number, key: Key): Promise<Value> {
    const known = this.peek(maxAge, key);
    if (known) return known;
    if (this.entries.size >= MAX_ENTRIES) this.entries.clear();
    const id = JSON.stringify(key);
    const entry = { loadedAt: this.now(), value: this.load(key) };
    this.entries.set(id, entry);
    entry.value.catch(() => this.entries.get(id) === entry && this.entries.delete(id));
    return entry.value;
  }

  forget(key: Key): void {
    this.entries.delete(JSON.stringify(key));
  }
}
