import { randomUUID } from 'node:crypto';
import { type Delivery, deliveriesOf } from '../model/delivery.js';
import { describeError } from '../model/errors.js';
import type { EventRecord } from '../model/event.js';
import { derivedId } from '../model/ids.js';
import { together, within } from '../model/parallel.js';
import { DAY, SECOND } from '../model/time.js';
import type { Verified } from '../providers/verification.js';
import type { Store } from '../store/store.js';
import { log } from '../telemetry/log.js';

export interface Acceptance {
  readonly event: EventRecord;
  readonly duplicate: boolean;
}

/** Returns once the event and all its deliveries are stored. */
export async function accept(verified: Verified, store: Store): Promise<Acceptance> {
  const { route, request, provider } = verified;
  const senderId = provider.eventId?.(request);
  const event = await store.events.putOnce(verified, {
    id: senderId ? derivedId(route.name, 'sender', senderId) : randomUUID(),
    route: route.name,
    requestId: request.id,
    receivedAt: request.receivedAt,
    ip: request.ip,
    type: provider.type?.(request)?.slice(0, 80),
    targets: route.to,
    retainedUntil: request.receivedAt + store.settings.retentionDays * DAY,
  });

  const duplicate = event.requestId !== request.id;
  const deliveries = deliveriesOf(event, store.settings);
  const create = (): Promise<boolean[]> => together(deliveries.map((delivery) => store.deliveries.create(delivery)));
  if (!duplicate) {
    await together([create(), wake(deliveries, store)]);
  } else if (request.receivedAt < event.retainedUntil) {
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
