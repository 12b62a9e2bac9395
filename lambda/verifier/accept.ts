import { type Delivery, deliveriesOf } from '../model/delivery.js';
import { describeError } from '../model/errors.js';
import type { EventRecord } from '../model/event.js';
import { together, within } from '../model/parallel.js';
import { Refusal } from '../model/refusal.js';
import { DAY, SECOND } from '../model/time.js';
import type { Verified } from '../providers/verification.js';
import type { Store } from '../store/store.js';
import { log } from '../telemetry/log.js';
import { identify } from './identity.js';
import { underNonce } from './nonce.js';
import { limitRate } from './rate-limit.js';
import { checkPayload, chooseTargets } from './routing.js';

export interface Acceptance {
  readonly event: EventRecord;
  readonly duplicate: boolean;
  /** The delivery whose answer this sender waits for. It has not been enqueued. */
  readonly awaited?: Delivery;
}

/** Returns once the event and all its deliveries are stored. */
export function accept(verified: Verified, store: Store): Promise<Acceptance> {
  const { route, request, provider } = verified;
  const { id: proposed, fingerprint } = identify(verified);
  return underNonce(verified, proposed, store, async (id) => {
    await limitRate(verified, id, store);
    await checkPayload(verified);
    const event = await store.events.putOnce(verified, {
      id,
      route: route.name,
      requestId: request.id,
      receivedAt: request.receivedAt,
      ip: request.ip,
      caller: verified.caller,
      fingerprint,
      type: provider.type?.(request)?.slice(0, 80),
      ...chooseTargets(verified),
      retainedUntil: request.receivedAt + store.settings.retentionDays * DAY,
    });
    if (fingerprint && event.fingerprint !== fingerprint)
      throw new Refusal('idempotency_key_reused', 'the key came with another method, query or body');
    const duplicate = event.requestId !== request.id;
    const begun = await (duplicate ? finish(event, store) : begin(event, store));
    return { event, duplicate, awaited: begun.find(isAwaited) };
  });
}

const isAwaited = (delivery: Delivery): boolean => delivery.answer === 'reply';

/** Writes what follows from an event, if it is not there yet, and returns the deliveries that were not. */
async function create(event: EventRecord, deliveries: readonly Delivery[], store: Store): Promise<Delivery[]> {
  const { id, receivedAt, route, type, dropped } = event;
  if (dropped) await store.drops.add(id, { at: receivedAt, eventId: id, route, type, reason: dropped });
  const created = await together(
    deliveries.map(async (delivery) => {
      const isNew = await store.deliveries.create(delivery);
      // Second, so that a lane never names a delivery that is not there.
      if (delivery.lane) await store.lanes.join(delivery.lane, delivery.id);
      return isNew;
    }),
  );
  return deliveries.filter((_, index) => created[index]);
}

async function begin(event: EventRecord, store: Store): Promise<Delivery[]> {
  const deliveries = deliveriesOf(event, store.settings);
  const queued = deliveries.filter((delivery) => !isAwaited(delivery));
  const creating = create(event, deliveries, store);
  // A message that came before its delivery had joined its lane could be let go with nobody knowing to come back.
  await together([
    creating,
    queued.some(({ lane }) => lane) ? creating.then(() => wake(queued, store)) : wake(queued, store),
  ]);
  return deliveries;
}

/** The first request may have died between its writes. */
async function finish(event: EventRecord, store: Store): Promise<Delivery[]> {
  // Past its retention, a missing delivery has expired instead.
  if (Date.now() >= Math.min(event.retainedUntil, event.receivedAt + store.settings.retentionDays * DAY)) return [];
  const deliveries = deliveriesOf(event, store.settings);
  const created = await create(event, deliveries, store);
  // One that has joined its lane again may be finished, and a message takes it out.
  await wake(
    deliveries.filter((delivery) => delivery.lane || (created.includes(delivery) && !isAwaited(delivery))),
    store,
  );
  return created;
}

/** A message that is not sent costs only a delay, so the sender is neither refused nor kept waiting for it. */
export async function wake(deliveries: readonly Delivery[], store: Store): Promise<void> {
  const sending = store.queues.wake(deliveries).catch((error: unknown) => {
    log.warn('could not enqueue; the scheduler will', { error: describeError(error) });
  });
  await within(SECOND, sending);
}
