// `debounce` and `batch` turn a burst of events into one call. A burst is the oldest pending members of an ordering
// group. It is not stored, because it follows from the members' times of arrival, which are in their ids.
import { timeOf } from '../ids.js';
import type { RouteSpec } from '../routing/route.js';
import { SECOND } from '../time.js';

/** A route's `debounce` or `batch`, as it was when an event was accepted. It is stored under these very names. */
export interface BurstRule {
  readonly kind: 'debounce' | 'batch';
  readonly seconds: number;
  readonly maxSeconds: number;
  /** Only a batch has this. */
  readonly size?: number;
}

export const BURST_DEFAULTS = { seconds: 5, maxSecondsPerSecond: 6, size: 50 } as const;
export const MAX_BATCH_SIZE = 1000;

/** Fills in the defaults. Returns undefined if the route has neither key. */
export function burstRuleOf({ debounce, batch }: Pick<RouteSpec, 'debounce' | 'batch'>): BurstRule | undefined {
  const spec = debounce ?? batch;
  if (!spec) return undefined;
  const seconds = spec.seconds ?? Math.min(BURST_DEFAULTS.seconds, spec.maxSeconds ?? BURST_DEFAULTS.seconds);
  // Without the rounding, 0.1 seconds would give 0.6000000000000001.
  const usualMax = Math.round(seconds * BURST_DEFAULTS.maxSecondsPerSecond * SECOND) / SECOND;
  const times = { seconds, maxSeconds: spec.maxSeconds ?? usualMax };
  return debounce
    ? { kind: 'debounce', ...times }
    : { kind: 'batch', ...times, size: batch?.size ?? BURST_DEFAULTS.size };
}

export interface Burst {
  /** The deliveries that the group's next call stands for, oldest first. */
  readonly ids: readonly string[];
  /** The call is due from this time on. Until then the burst is open, and a further event can change the time. */
  readonly endsAt: number;
  readonly isFull: boolean;
}

/**
 * Reads a group's members, oldest first, as far as its next call reaches. For `debounce` that is one burst. A batch also
 * takes the later bursts that have ended, and any members that make it full, so a backlog forms full batches.
 */
export async function nextBurst(
  rule: BurstRule,
  members: AsyncIterable<string> | Iterable<string>,
  now: number,
): Promise<Burst> {
  const ids: string[] = [];
  let ended: Burst | undefined;
  let [startedAt, endsAt] = [0, 0];
  for await (const id of members) {
    const at = timeOf(id);
    if (at >= endsAt) {
      if (ids.length > 0) ended = { ids: [...ids], endsAt, isFull: false };
      if (ended && rule.kind === 'debounce') return ended;
      startedAt = at;
    }
    endsAt = Math.min(at + rule.seconds * SECOND, startedAt + rule.maxSeconds * SECOND);
    if (ids.push(id) === rule.size) return { ids, endsAt: Math.min(at, now), isFull: true };
  }
  return endsAt > now && ended ? ended : { ids, endsAt, isFull: false };
}
