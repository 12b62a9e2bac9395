interface Entry<Value> {
  readonly loadedAt: number;
  readonly value: Promise<Value>;
}

const MAX_ENTRIES = 2000;

/** Remembers what it loads. Callers that ask at once share one load, and a failed load is forgotten. */
export class Cache<Value> {
  private readonly entries = new Map<string, Entry<Value>>();

  constructor(private readonly load: (key: string) => Promise<Value>) {}

  /** The remembered value, if it is younger than `maxAge`. */
  peek(key: string, maxAge: number): Promise<Value> | undefined {
    const entry = this.entries.get(key);
    return entry && Date.now() - entry.loadedAt < maxAge ? entry.value : undefined;
  }

  get(key: string, maxAge: number): Promise<Value> {
    const known = this.peek(key, maxAge);
    if (known) return known;
    if (this.entries.size >= MAX_ENTRIES) this.entries.clear();
    const entry = { loadedAt: Date.now(), value: this.load(key) };
    this.entries.set(key, entry);
    entry.value.catch(() => this.entries.get(key) === entry && this.entries.delete(key));
    return entry.value;
  }
}
