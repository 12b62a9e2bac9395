import { Cache } from '../model/cache.js';
import { type Circuit, openOf } from '../model/circuit.js';
import type { Waiting } from '../store/backlog.js';
import type { Store } from '../store/store.js';
import { circuitsIn, type Pace } from '../store/turns.js';

/** What one sweep knows of why deliveries are held. A held delivery costs no message and no write. */
export class Holds {
  private readonly paces: Cache<Pace>;
  private readonly probed = new Set<string>();
  private readonly open = new Set<string>();

  constructor(private readonly store: Store) {
    this.paces = new Cache((destination) => store.turnsAt(destination).read());
  }

  /** Of those that have deliveries waiting. */
  get openCircuits(): number {
    return this.open.size;
  }

  async on({ route, destination, path }: Waiting): Promise<'pause' | Circuit | undefined> {
    if (await this.store.pauses.isPaused(route)) return 'pause';
    const circuit = openOf(circuitsIn(await this.paces.get(destination, Number.POSITIVE_INFINITY), path));
    if (circuit) this.open.add(`${destination} ${circuit.name}`);
    return circuit;
  }

  /** Picks one held delivery per path to probe with, if a probe is due. The forwarder lets one per circuit through. */
  isProbe({ destination, path }: Waiting, { probeAt = 0 }: Circuit): boolean {
    const key = `${destination} ${path}`;
    if (probeAt > Date.now() || this.probed.has(key)) return false;
    this.probed.add(key);
    return true;
  }
}
