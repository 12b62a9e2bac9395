import { Cache } from '../model/cache.js';
import { type Circuit, holds, isOpenCircuit } from '../model/circuit.js';
import type { Waiting } from '../store/backlog.js';
import type { Store } from '../store/store.js';

/** What one sweep knows of why deliveries are held. A held delivery costs no message and no write. */
export class Holds {
  private readonly circuits: Cache<Circuit>;
  private readonly probed = new Set<string>();
  private readonly open = new Set<string>();

  constructor(private readonly store: Store) {
    this.circuits = new Cache((destination) => store.turnsAt(destination).read());
  }

  /** Of the destinations that have deliveries waiting. */
  get openCircuits(): number {
    return this.open.size;
  }

  async on({ route, destination, path }: Waiting): Promise<'pause' | 'circuit' | undefined> {
    if (await this.store.pauses.isPaused(route)) return 'pause';
    const circuit = await this.circuits.get(destination, Number.POSITIVE_INFINITY);
    if (isOpenCircuit(circuit)) this.open.add(destination);
    return holds(circuit, path) ? 'circuit' : undefined;
  }

  /** Picks one held delivery per route to probe with, if a probe is due. The forwarder lets only one of them through. */
  async isProbe({ route, destination }: Waiting): Promise<boolean> {
    const { probeAt = 0 } = await this.circuits.get(destination, Number.POSITIVE_INFINITY);
    const key = `${destination} ${route}`;
    if (probeAt > Date.now() || this.probed.has(key)) return false;
    this.probed.add(key);
    return true;
  }
}
