// What became of a test request. A sender gets the same reply whether its event was accepted, a duplicate or dropped,
// so this reads the difference from the store.
import type { BurstRule } from '../../../lambda/model/burst/burst.js';
import { deliveryIdOf } from '../../../lambda/model/delivery/delivery.js';
import type { EventRecord } from '../../../lambda/model/delivery/event.js';
import { describeError } from '../../../lambda/model/errors.js';
import type { Store } from '../../../lambda/store/store.js';
import type { Advice } from '../advice/advice.js';
import { pauseAdviceFor } from '../advice/pause-advice.js';
import type { Installation } from '../connect/installation.js';

export interface SendOutcome {
  /**
   * `not-stored` means that the gateway answered the request itself, as it does a handshake. `unknown` means that the
   * event was stored, but could not be read back.
   */
  readonly outcome: 'accepted' | 'duplicate' | 'dropped' | 'refused' | 'not-stored' | 'unknown';
  /** Why the event was dropped, or why the outcome is unknown. */
  readonly reason?: string;
  /** For a duplicate, when the event was first accepted, in ISO 8601. */
  readonly firstAcceptedAt?: string;
  /** For a duplicate, these are the deliveries of the first request. */
  readonly deliveryIds: readonly string[];
  /** Those of a new event's deliveries that a pause holds. It is absent if there are none. */
  readonly heldIds?: readonly string[];
  /** On a route with `debounce` or `batch`, its rule. `isAlone` means that the event lacks the value of `by`. */
  readonly burst?: BurstRule & { readonly isAlone: boolean };
  /** How to release the held deliveries. */
  readonly advice?: Advice;
}

async function heldOf(store: Store, event: EventRecord): Promise<Pick<SendOutcome, 'heldIds' | 'advice'>> {
  const holds = await Promise.all(
    event.targets.map(({ destination }) => pauseAdviceFor(store, { route: event.route, destination })),
  );
  const heldIds = holds.flatMap((advice, index) => (advice ? deliveryIdOf(event, index) : []));
  return heldIds.length > 0 ? { heldIds, advice: holds.find(Boolean) } : {};
}

function burstOf({ targets: [plan] }: EventRecord): SendOutcome['burst'] {
  return plan?.burst && { ...plan.burst, isAlone: plan.lane === undefined };
}

export async function outcomeOf(
  { store }: Installation,
  { status, eventId, requestId }: { readonly status: number; readonly eventId?: string; readonly requestId?: string },
): Promise<SendOutcome> {
  if (!eventId) return { outcome: status >= 400 ? 'refused' : 'not-stored', deliveryIds: [] };
  try {
    const event = (await store.events.get(eventId))?.record;
    if (!event) return { outcome: 'unknown', reason: 'it is not in the table', deliveryIds: [] };
    const stored = { reason: event.dropped, deliveryIds: event.targets.map((_, index) => deliveryIdOf(event, index)) };
    return event.requestId === requestId
      ? {
          outcome: event.dropped ? 'dropped' : 'accepted',
          ...stored,
          burst: burstOf(event),
          ...(await heldOf(store, event)),
        }
      : { outcome: 'duplicate', firstAcceptedAt: new Date(event.receivedAt).toISOString(), ...stored };
  } catch (error) {
    // The request has been sent. Failing now would invite the operator to send it again.
    return { outcome: 'unknown', reason: describeError(error), deliveryIds: [] };
  }
}

function describeBurst({ kind, seconds, isAlone }: NonNullable<SendOutcome['burst']>): string {
  if (isAlone)
    return `The event has no value for ${kind}.by, so it is sent at once${kind === 'batch' ? ', as a batch of one' : ''}.`;
  return kind === 'batch'
    ? `Its batch is sent after ${seconds} s with no further event, or when it is full.`
    : `It is sent after ${seconds} s, unless a further event supersedes it.`;
}

function describeAccepted({ deliveryIds, heldIds, burst }: SendOutcome): string {
  const accepted = `Accepted, as ${deliveryIds.length === 1 ? 'delivery' : 'deliveries'} ${deliveryIds.join(', ')}`;
  if (!heldIds) return burst ? `${accepted}. ${describeBurst(burst)}` : accepted;
  const subject = heldIds.length === deliveryIds.length ? 'The event' : `Of those, ${heldIds.join(' and ')}`;
  const verb = heldIds.length > 1 && heldIds.length < deliveryIds.length ? 'are' : 'is';
  return `${accepted}. ${subject} ${verb} held until the pause ends, because deliveries are paused.`;
}

export function describeOutcome(sent: SendOutcome): string {
  const { outcome, reason, firstAcceptedAt } = sent;
  switch (outcome) {
    case 'accepted':
      return describeAccepted(sent);
    case 'duplicate':
      return `A duplicate of the event from ${firstAcceptedAt}, so nothing new goes to n8n.${reason ? ` That event was dropped: ${reason}.` : ''}`;
    case 'dropped':
      return `Dropped, so nothing goes to n8n: ${reason}.`;
    case 'refused':
      return 'Refused, so nothing was stored.';
    case 'not-stored':
      return 'The gateway answered this itself and stored no event, as it does for a handshake or a rate-limited chat user.';
    case 'unknown':
      return `The event was stored, but could not be read back: ${reason}.`;
  }
}
