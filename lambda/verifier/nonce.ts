import { describeError } from '../model/errors.js';
import { Refusal } from '../model/refusal.js';
import { fingerprintOf } from '../model/request.js';
import type { Verified } from '../providers/verification.js';
import type { Store } from '../store/store.js';
import { log } from '../telemetry/log.js';

/**
 * Does a request's work under its nonce, if it has one. The nonce is used up unless the sender is told to try again,
 * and on that retry `work` gets the event id of the first try. With no event to catch copies, the nonce is held
 * while the work goes on, and then let go.
 */
export async function underNonce<Value>(
  verified: Verified,
  eventId: string | undefined,
  store: Store,
  work: (eventId: string) => Promise<Value>,
): Promise<Value> {
  const { route, request, nonce } = verified;
  if (!nonce) return work(eventId ?? '');
  const claim = {
    route: route.name,
    nonce: nonce.value,
    until: nonce.until,
    fingerprint: eventId ? fingerprintOf(request) : request.id,
    eventId: eventId ?? request.id,
  };
  const claimed = await store.nonces.claim(claim);
  if (!claimed) throw new Refusal('replay_detected', 'the nonce has been used');

  // If this fails, a replay is taken for a duplicate, and still not delivered.
  const close = (): Promise<void> =>
    store.nonces
      .complete(claim)
      .catch((error: unknown) => log.warn('could not close a nonce', { error: describeError(error) }));
  try {
    const value = await work(claimed);
    await close();
    return value;
  } catch (error) {
    if (error instanceof Refusal && !['rate_limited', 'unavailable'].includes(error.code)) await close();
    else if (!eventId) await store.nonces.release(claim);
    throw error;
  }
}
