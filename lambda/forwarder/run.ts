import type { Destinations } from '../model/settings.js';
import type { Store } from '../store/store.js';

/** One invocation of the forwarder. */
export interface Run {
  readonly store: Store;
  readonly destinations: Destinations;
  /** When Lambda will stop it. */
  readonly endsAt: number;
}
