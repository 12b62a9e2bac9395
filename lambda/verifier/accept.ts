import { type Delivery, deliveriesOf } from '../model/delivery.js';
import { describeError } from '../model/errors.js';
import type { EventRecord } from '../model/event.js';
import { together, within } from '../model/parallel.js';
import { Refusal } from '../model/refusal.js';
import { fingerprintOf } from '../model/request.js';
import { DAY, SECOND } from '../model/time.js';
import type { Verified } from '../providers/verification.js';
import type { NonceClaim } from '../store/nonces.js';
import type { Store } from '../store/store.js';
import { log } from '../telemetry/log.js';
import { limitRate } from './rate-limit.js';
import { checkPayload, chooseTargets, eventIdOf } from './routing.js';

export interface Acceptance {
  readonly event: EventRecord;
  readonly duplicate: boolean;
}

/** Returns once the event and all its deliveries are stored. */
export async function accept(verified: Verified, store: Store): Promise<Acceptance> {
  const claim = await claimNonce(verified, store);
  const id = claim?.eventId ?? eventIdOf(verified);
  await limitRate(verified, id, store);
  await checkPayload(verified).catch(async (error: unknown) => {
    await close(claim, store);
    throw error;
  });
  const acceptance = await keep(verified, id, store);
  await close(claim, store);
  return acceptance;
}

/** The request's fate is settled by now. If this fails, a replay is taken for a duplicate, and still not delivered. */
async function close(claim: NonceClaim | undefined, store: Store): Promise<void> {
  if (claim)
    await store.nonces
      .complete(claim)
      .catch((error: unknown) => log.warn('could not close a nonce', { error: describeError(error) }));
}

async function claimNonce(verified: Verified, store: Store): Promise<NonceClaim | undefined> {
  const { route, request, nonce } = verified;
  if (!nonce) return undefined;
  const claim = {
    route: route.name,
    nonce: nonce.value,
    until: nonce.until,
    fingerprint: fingerprintOf(request),
    eventId: eventIdOf(verified),
  };
  const eventId = await store.nonces.claim(claim);
  if (!eventId) throw new Refusal('replay_detected', 'the nonce has been used');
  return { ...claim, eventId };
}

async function keep(verified: Verified, id: string, store: Store): Promise<Acceptance> {
  const { route, request, provider } = verified;
  const retention = store.settings.retentionDays * DAY;
  const event = await store.events.putOnce(verified, {
    id,
    route: route.name,
    requestId: request.id,
    receivedAt: request.receivedAt,
    ip: request.ip,
    type: provider.type?.(request)?.slice(0, 80),
    ...chooseTargets(verified),
    retainedUntil: request.receivedAt + retention,
  });

  const duplicate = event.requestId !== request.id;
  const deliveries = deliveriesOf(event, store.settings);
  const create = (): Promise<boolean[]> => together(deliveries.map((delivery) => store.deliveries.create(delivery)));
  if (event.dropped) {
    await store.drops.add(event.id, {
      at: event.receivedAt,
      eventId: event.id,
      route: event.route,
      type: event.type,
      reason: event.dropped,
    });
  } else if (!duplicate) {
    await together([create(), wake(deliveries, store)]);
  } else if (request.receivedAt < Math.min(event.retainedUntil, event.receivedAt + retention)) {
    // The first request may have died between its writes. Past its retention, a missing delivery has expired instead.
    const created = await create();
    await wake(
      deliveries.filter((_, index) => created[index]),
      store,
    );
  }
  return { event, duplicate };
}

/** A message that is not sent costs only a delay, so the sender is neither refused nor kept waiting for it. */
async function wake(deliveries: readonly Delivery[], store: Store): Promise<void> {
  const sending = store.queues.wake(deliveries).catch((error: unknown) => {
    log.warn('could not enqueue; the scheduler will', { error: describeError(error) });
  });
  await within(SECOND, sending);
}
