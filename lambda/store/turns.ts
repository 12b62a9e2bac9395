import { type Circuit, isOpenCircuit, nextProbeAt } from '../model/circuit.js';
import { type Rider, Semaphore } from './semaphore.js';
import type { Table } from './table.js';

export interface Pace extends Circuit {
  readonly holders?: ReadonlySet<string>;
  /** Under a rate limit, the earliest that the next call may start. */
  readonly nextAt?: number;
  /** Who had the latest turn, and who has asked for the next. */
  readonly lastTaker?: string;
  readonly claimant?: string;
  readonly claimedUntil?: number;
}

export interface TurnRequest {
  readonly taker: string;
  readonly limit: number;
  readonly until: number;
  /** New values for these. Each is written only if it is still as it was read. */
  readonly nextAt?: number;
  readonly probeAt?: number;
}

/** One item per destination, which holds its concurrency, its rate and its circuit, so that one write settles all. */
export class Turns {
  private readonly semaphore: Semaphore<Pace>;

  constructor(table: Table, destination: string) {
    this.semaphore = new Semaphore(table, `destination#${destination}`);
  }

  read(): Promise<Pace> {
    return this.semaphore.read();
  }

  freeLapsed(seen: Pace): Promise<boolean> {
    return this.semaphore.freeLapsed(seen.holders);
  }

  take(seen: Pace, request: TurnRequest): Promise<string | undefined> {
    const swapped = (['nextAt', 'probeAt'] as const).filter((name) => request[name] !== undefined);
    return this.semaphore.take(request.limit, request.until, {
      set: ['#lastTaker = :taker', ...swapped.map((name) => `#${name} = :${name}`)].join(', '),
      remove: seen.claimant === request.taker ? '#claimant, #claimedUntil' : undefined,
      when: swapped.map((name) => `(attribute_not_exists(#${name}) OR #${name} = :${name}Seen)`).join(' AND '),
      values: { ...request, nextAtSeen: seen.nextAt ?? 0, probeAtSeen: seen.probeAt ?? 0 },
    });
  }

  /** Asks others to leave one place free for a while. */
  claim(claimant: string, until: number): Promise<void> {
    return this.semaphore.change({ set: '#claimant = :claimant, #claimedUntil = :until', values: { claimant, until } });
  }

  /** Gives back a turn that made no call. If it was the probe, another may be. */
  giveBack(token: string, seen: Pace): Promise<void> {
    return this.semaphore.free(
      [token],
      isOpenCircuit(seen) ? { set: '#probeAt = :probeAt', values: { probeAt: seen.probeAt ?? 0 } } : {},
    );
  }

  /** Gives back a turn, with what its call showed. */
  finish(token: string, seen: Pace, trouble: string | undefined): Promise<void> {
    const now = Date.now();
    const up: Rider = {
      set: isOpenCircuit(seen) ? '#closedAt = :now' : undefined,
      remove: '#failures, #downSince, #failing, #probeAt',
      values: { now },
    };
    const down: Rider = {
      set: '#downSince = if_not_exists(#downSince, :now), #probeAt = :probeAt',
      add: '#failures :one, #failing :tags',
      values: { now, probeAt: nextProbeAt(seen, now), one: 1, tags: new Set([trouble ?? '']) },
    };
    return this.semaphore.free([token], trouble ? down : up);
  }
}
