import { SECOND } from '../model/time.js';

/** Allows a burst, and then one more each interval. */
class Allowance {
  skipped = 0;
  private spentUntil = 0;

  constructor(
    private readonly burst: number,
    private readonly interval: number,
  ) {}

  take(now: number): boolean {
    const from = Math.max(this.spentUntil, now - this.burst * this.interval);
    if (from + this.interval > now) return false;
    this.spentUntil = from + this.interval;
    return true;
  }
}

/**
 * Chooses the refusals to keep, so that junk cannot run up the table's bill. Each kind has an allowance of its own,
 * so a flood of one kind does not hide the refusal that an operator is looking for.
 */
export class Sampler {
  private readonly all = new Allowance(60, 2 * SECOND);
  private readonly kinds = new Map<string, Allowance>();

  /** If this one is to be kept, how many of its kind were not. Kinds must come from a fixed set, not from senders. */
  keep(kind: string, now: number): number | undefined {
    const own = this.kinds.get(kind) ?? new Allowance(10, 20 * SECOND);
    this.kinds.set(kind, own);
    if (!own.take(now) || !this.all.take(now)) {
      own.skipped += 1;
      return undefined;
    }
    const { skipped } = own;
    own.skipped = 0;
    return skipped;
  }
}
