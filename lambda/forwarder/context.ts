import type { Destinations } from '../model/routing/destination.js';
import { SECOND } from '../model/time.js';
import type { send } from '../network/http.js';
import type { Store } from '../store/store.js';
import type { SlotSource } from './limits/slot.js';

/** All that one instance of the forwarder has. Whatever it remembers between invocations is in its store. */
export interface Forwarder {
  readonly store: Store;
  readonly destinations: Destinations;
  readonly send: typeof send;
}

/** What one invocation of the forwarder works with. */
export interface ForwarderContext extends Forwarder {
  now(): number;
  readonly startedAt: number;
  /** When Lambda will stop the invocation. */
  readonly endsAt: number;
  /** If a sync caller is waiting, the time at which it stops. */
  readonly replyBy?: number;
  /** For each destination, where this invocation's calls wait for a concurrency slot. */
  readonly slotQueues: Map<string, SlotSource>;
  /** The ordering groups for which one of this invocation's messages stands already. */
  readonly groupsInWork: Set<string>;
}

/** After this long, a job or an ordering group goes back to the queue, so that it cannot keep a forwarder to itself. */
export const TIME_SLICE = 5 * SECOND;

/** Whether this invocation may go on to a job's next chunk, or to an ordering group's next delivery. */
export function isWithinTimeSlice({ now, startedAt }: ForwarderContext): boolean {
  return now() < startedAt + TIME_SLICE;
}

/**
 * Returns the age at which a cached value is older than this invocation. The scheduler may have sent a message just
 * after a pause or a circuit ended, so a delivery is held only on the word of a value that is younger than this.
 */
export function sinceStart({ now, startedAt }: ForwarderContext): number {
  return now() - startedAt + 1;
}
