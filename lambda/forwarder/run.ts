import type { Delivery } from '../model/delivery.js';
import type { Destinations } from '../model/destination.js';
import { SECOND } from '../model/time.js';
import type { Store } from '../store/store.js';

/** One invocation of the forwarder. */
export interface Run {
  readonly store: Store;
  readonly destinations: Destinations;
  readonly startedAt: number;
  /** When Lambda will stop it. */
  readonly endsAt: number;
  /** If a sender is waiting, until when. */
  readonly replyBy?: number;
}

/** On top of a call's own timeout: enough for the writes before and after it, with their retries. */
export const LEASE_MARGIN = 12 * SECOND;

/** For what has happened outside and cannot be found out again, so that a brief fault does not make it happen twice. */
export function saveSurely(changed: Delivery, { store }: Run): Promise<Delivery | undefined> {
  return store.deliveries.save(changed, Date.now() + LEASE_MARGIN / 2);
}

/** A job or lane goes back to the queue after this long, so that it cannot keep a forwarder to itself. */
const SLICE = 5 * SECOND;

/** Whether to go on to a job's next chunk, or a lane's next delivery, in this invocation. */
export function hasTime(run: Run): boolean {
  return Date.now() < run.startedAt + SLICE;
}
