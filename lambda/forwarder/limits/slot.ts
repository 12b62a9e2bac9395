import type { SlotKind } from '../../model/delivery/fair-share.js';

/** Permission to make one call. */
export interface Slot {
  /** Under a rate limit, the call must not start before this time. */
  readonly startAt: number;
  /** The call must be over by this time. */
  readonly expiresAt: number;
  /**
   * Call this exactly once. If the call started an execution that a delivery waits for, give the delivery's id, and the
   * execution keeps the slot. This never throws.
   */
  release(runningId?: string): Promise<void>;
}

export interface Busy {
  readonly kind: 'busy';
  /** When to ask again. */
  readonly at: number;
  /** True if executions have the slots, so that none need come free for hours. */
  readonly isBehindExecutions: boolean;
  /** True if the route's other deliveries have slots, so that this one is only waiting for its turn among them. */
  readonly backsOff: boolean;
}

export type SlotResult = { readonly kind: 'acquired'; readonly slot: Slot } | Busy;

export interface SlotSource {
  /** Waits a limited time for a slot. Waiting does not count as an attempt. */
  acquire(route: string, kind: SlotKind): Promise<SlotResult>;
}
