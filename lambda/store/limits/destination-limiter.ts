// Stores a destination's concurrency slots, the claim on the next free one, and its rate limit.
// model/delivery/fair-share.ts has the rules, and forwarder/limits/slot-queue.ts applies them.
import type { Table } from '../../aws/table.js';
import type { SlotKind, SlotUsage, SlotUser } from '../../model/delivery/fair-share.js';
import { MINUTE } from '../../model/time.js';
import { isEarlierLabel, obsoleteLimiterAttributes } from '../earlier-releases.js';
import { type ExtraUpdate, expiryOf, type HeldSlot, Semaphore, type Snapshot } from './semaphore.js';

interface Attributes {
  /** The claim and the quick route, each written like a token with no name. Any of the items can have the latter. */
  readonly claim?: string;
  readonly quick?: string;
  /** Under `ratePerSecond`, the earliest time at which the next call may start, and the route tag of the last call. */
  readonly nextAt?: number;
  readonly lastTag?: string;
}

export interface SlotHolder extends SlotUser, HeldSlot {
  /** If an execution holds the slot, this is the id of the delivery that waits for it. */
  readonly name: string;
  readonly label: string;
  readonly expiresAt: number;
}

export interface Claim extends SlotUser {
  readonly expiresAt: number;
}

export interface LimiterState extends SlotUsage {
  readonly holders: readonly SlotHolder[];
  readonly claim?: Claim;
  readonly nextStartAt: number;
  readonly snapshot: Snapshot<Attributes>;
}

export interface CallRequest extends SlotUser {
  /** The slot is refused if this many are in use. */
  readonly limit: number;
  readonly expiresAt: number;
  /** Under a rate limit, the next call's earliest start. The slot is refused if another call has moved that time. */
  readonly nextStartAt?: number;
  readonly endsClaim: boolean;
}

const LABELS: Readonly<Record<SlotKind, string>> = { caller: 'C', delivery: 'D', execution: 'E' };
const KINDS: Readonly<Record<string, SlotKind>> = { C: 'caller', E: 'execution' };

/**
 * An execution's slot expires this long after its delivery's next check is due. So any forwarder can see from the slot
 * when to make the check, and a slot that nobody renews comes free.
 */
const GRACE = 5 * MINUTE;
export const checkTimeOf = ({ expiresAt }: SlotHolder): number => expiresAt - GRACE;

const tokenOf = ({ expiresAt, kind, routeTag }: Claim): string => `${expiresAt}##${LABELS[kind]}#${routeTag}`;

function holderOf({ token, item }: HeldSlot): SlotHolder {
  const [, name = '', label = '', routeTag = ''] = token.split('#');
  return { token, item, name, label, routeTag, kind: KINDS[label] ?? 'delivery', expiresAt: expiryOf(token) };
}

export class DestinationLimiter {
  private readonly semaphore: Semaphore<Attributes>;
  /** For each route that this instance has seen in a slow call, the time until which it counts as slow. */
  readonly slowTags = new Map<string, number>();

  constructor(
    private readonly table: Table,
    destination: string,
  ) {
    this.semaphore = new Semaphore(table, `destination#${destination}`);
  }

  /** Slots and a claim that have expired are left out. */
  async read(maxConcurrency: number, maxAge?: number): Promise<LimiterState> {
    const snapshot = await this.semaphore.read(maxConcurrency, maxAge);
    const { claim, nextAt = 0, lastTag } = snapshot.items[0] ?? {};
    const now = this.table.runtime.now();
    const ifLive = (token?: string): SlotHolder | undefined =>
      token && expiryOf(token) > now ? holderOf({ token, item: 0 }) : undefined;
    for (const [tag, until] of this.slowTags) if (until <= now) this.slowTags.delete(tag);
    return {
      snapshot,
      slowTags: this.slowTags,
      holders: snapshot.slots.map(holderOf),
      claim: ifLive(claim),
      quickTag: snapshot.items.map(({ quick }) => ifLive(quick)).find(Boolean)?.routeTag,
      nextStartAt: nextAt,
      lastStartedTag: nextAt > now ? lastTag : undefined,
    };
  }

  /** Returns undefined if the slots have changed since they were `seen`, so that this one cannot be had. */
  acquire(seen: LimiterState, request: CallRequest): Promise<HeldSlot | undefined> {
    const { routeTag, kind, limit, expiresAt, nextStartAt, endsClaim } = request;
    const rateLimit: ExtraUpdate | undefined = nextStartAt
      ? {
          set: '#nextAt = :nextStartAt, #lastTag = :routeTag',
          when: 'attribute_not_exists(#nextAt) OR #nextAt = :seen',
          values: { nextStartAt, routeTag, seen: seen.nextStartAt },
        }
      : undefined;
    const usesFirstItemOnly = seen.holders.some(({ label }) => isEarlierLabel(label));
    return this.semaphore.acquire(
      seen.snapshot,
      { routeTag, label: LABELS[kind], limit, expiresAt, usesFirstItemOnly },
      endsClaim ? { ...rateLimit, remove: '#claim' } : rateLimit,
    );
  }

  /** Makes or renews the claim. Returns false if someone else has changed it since it was `seen`. */
  claim(seen: LimiterState, claim: Claim): Promise<boolean> {
    return this.semaphore.update({
      set: '#claim = :claim',
      when: 'attribute_not_exists(#claim) OR #claim = :seen',
      values: { claim: tokenOf(claim), seen: seen.snapshot.items[0]?.claim ?? '' },
    });
  }

  /** Gives a slot in one of the semaphore's items to the execution of the named delivery, even if that exceeds the limit. */
  hold(name: string, routeTag: string, checkAt: number, item: number): Promise<HeldSlot> {
    return this.semaphore.add({ name, label: LABELS.execution, routeTag, expiresAt: checkAt + GRACE }, item);
  }

  release(slot: HeldSlot, quick?: Claim): Promise<void> {
    return this.semaphore.release(slot, {
      ...(quick && { set: '#quick = :quick', values: { quick: tokenOf(quick) } }),
      remove: slot.item === 0 ? obsoleteLimiterAttributes(this.semaphore.lastSeen) : undefined,
    });
  }
}
