import { type Circuit, type Circuits, circuitNames, nextProbeAt, openOf } from '../model/circuit.js';
import { Semaphore } from './semaphore.js';
import type { Table } from './table.js';

export interface Pace {
  readonly holders?: ReadonlySet<string>;
  /** Under a rate limit, the earliest that the next call may start. */
  readonly nextAt?: number;
  /** After a circuit closes, a lower limit on calls in flight, which each success raises by one. */
  readonly ramp?: number;
  /** Who had the latest turn, and who has asked for the next. */
  readonly lastTaker?: string;
  readonly claimant?: string;
  readonly claimedUntil?: number;
}

export interface TurnRequest {
  readonly taker: string;
  readonly limit: number;
  readonly until: number;
  /** These are written only if nobody has changed them since they were read. */
  readonly nextAt?: number;
  readonly probe?: { readonly circuit: Circuit; readonly nextAt: number };
}

// A circuit is three attributes with its name in theirs, since DynamoDB cannot add to a map that is not there yet.
const attributesOf = ({ name }: Circuit): string[] => [`#failures_${name}`, `#downSince_${name}`, `#probeAt_${name}`];

export function circuitsIn(pace: Pace, path: string): Circuits {
  const read = (name: string): Circuit => ({
    name,
    failures: Reflect.get(pace, `failures_${name}`) ?? 0,
    downSince: Reflect.get(pace, `downSince_${name}`),
    probeAt: Reflect.get(pace, `probeAt_${name}`),
  });
  const names = circuitNames(path);
  return { whole: read(names.whole), path: read(names.path) };
}

/** One item per destination, which holds its concurrency, its rate and its circuits, so that one write settles all. */
export class Turns {
  private readonly semaphore: Semaphore<Pace>;

  constructor(table: Table, destination: string) {
    this.semaphore = new Semaphore(table, `destination#${destination}`);
  }

  read(maxAge?: number): Promise<Pace> {
    return this.semaphore.read(maxAge);
  }

  freeLapsed(seen: Pace): Promise<boolean> {
    return this.semaphore.freeLapsed(seen.holders);
  }

  take(seen: Pace, { taker, limit, until, nextAt, probe }: TurnRequest): Promise<string | undefined> {
    const swaps = [
      ...(nextAt ? [['#nextAt', ':nextAt']] : []),
      ...(probe ? [[`#probeAt_${probe.circuit.name}`, ':probeAt']] : []),
    ];
    return this.semaphore.take(limit, until, {
      set: ['#lastTaker = :taker', ...swaps.map(([name, value]) => `${name} = ${value}`)].join(', '),
      remove: seen.claimant === taker ? '#claimant, #claimedUntil' : undefined,
      when: swaps.map(([name, value]) => `(attribute_not_exists(${name}) OR ${name} = ${value}Seen)`).join(' AND '),
      values: {
        taker,
        nextAt,
        nextAtSeen: seen.nextAt ?? 0,
        probeAt: probe?.nextAt,
        probeAtSeen: probe?.circuit.probeAt ?? 0,
      },
    });
  }

  /** Asks others to leave one place free for a while. */
  claim(claimant: string, until: number): Promise<void> {
    return this.semaphore.change({ set: '#claimant = :claimant, #claimedUntil = :until', values: { claimant, until } });
  }

  /** Gives back a turn that made no call. If it was the probe, another may be. */
  giveBack(token: string, circuits: Circuits): Promise<void> {
    const probed = openOf(circuits);
    return this.semaphore.free(
      [token],
      probed && { set: `#probeAt_${probed.name} = :probeAt`, values: { probeAt: probed.probeAt ?? 0 } },
    );
  }

  /** Gives back a turn whose call showed the destination to be well. */
  succeed(token: string, circuits: Circuits, ramp: number | undefined): Promise<void> {
    const cleared = [...attributesOf(circuits.whole), ...attributesOf(circuits.path), ...(ramp ? [] : ['#ramp'])];
    return this.semaphore.free([token], {
      set: ramp ? '#ramp = :ramp' : undefined,
      remove: cleared.join(', '),
      values: { ramp },
    });
  }

  /** Gives back a turn whose call showed trouble. Trouble with one path shows that the whole is not down. */
  fail(token: string, circuits: Circuits, which: keyof Circuits): Promise<void> {
    const [failures, downSince, probeAt] = attributesOf(circuits[which]);
    return this.semaphore.free([token], {
      set: `${downSince} = if_not_exists(${downSince}, :now), ${probeAt} = :probeAt`,
      add: `${failures} :one`,
      remove: which === 'path' ? attributesOf(circuits.whole).join(', ') : undefined,
      values: { now: Date.now(), probeAt: nextProbeAt(circuits[which], Date.now()), one: 1 },
    });
  }
}
