// Reads the events of a batch, and builds the call to n8n from them.
import { inBatches, settleAll } from '../../async/parallel.js';
import { canJoin, isMemberOf } from '../../model/burst/batch.js';
import {
  type BatchEntry,
  batchEntryOf,
  batchPayload,
  bytesOf,
  ENVELOPE_BYTES,
  MAX_BATCH_BYTES,
} from '../../model/burst/batch-body.js';
import { type BatchMember, type Delivery, isStale, orderingGroupOf } from '../../model/delivery/delivery.js';
import { relabelled } from '../../model/n8n/request-head.js';
import { holdsUpGroup } from '../../store/deliveries/ordering-groups.js';
import type { StoredEvent } from '../../store/events/events.js';
import type { ForwarderContext } from '../context.js';
import type { PreparedCall } from '../delivery/delivery-call.js';

const EVENTS_PER_READ = 100;
/** Each body can have 4 MiB, so only a few are in memory before their size is known. */
const BODIES_AT_ONCE = 4;

export interface BatchPart extends BatchEntry {
  readonly delivery: Delivery;
}

/** The leader's part comes first. */
export type Batch = readonly [BatchPart, ...BatchPart[]];

/** Returns undefined if the event or its body is gone. */
export async function partOf(delivery: Delivery, event: StoredEvent | undefined): Promise<BatchPart | undefined> {
  const payload = event?.record.receivedAt === delivery.createdAt ? await event.payload() : undefined;
  if (!event || !payload) return undefined;
  return { delivery, ...(await batchEntryOf(event.record, relabelled(payload, delivery.contentType), delivery.id)) };
}

/** Yields the parts of the members that are waiting. One that cannot be sent is left out, and dies in its own turn. */
async function* partsOf(
  group: string | undefined,
  ids: readonly string[],
  { store, now }: ForwarderContext,
): AsyncGenerator<BatchPart, void> {
  for (const page of inBatches(ids, EVENTS_PER_READ)) {
    const waiting = (await store.deliveries.getMany(page)).filter((one) => holdsUpGroup(one, group));
    const sendable = waiting.filter((one) => one.members || !isStale(one, now()));
    const events = await store.events.getMany(sendable.map(({ eventId }) => eventId));
    const eventOf = ({ eventId }: Delivery): StoredEvent | undefined =>
      events.find(({ record }) => record.id === eventId);
    for (const few of inBatches(sendable, BODIES_AT_ONCE))
      yield* (await settleAll(few.map((one) => partOf(one, eventOf(one))))).filter((part) => part !== undefined);
  }
}

/**
 * Adds the members to their leader's part. `burst` names the deliveries that may make up the batch, unless the leader has
 * its members from an earlier attempt.
 */
export async function readBatch(first: BatchPart, burst: readonly string[], context: ForwarderContext): Promise<Batch> {
  const leader = first.delivery;
  const others: BatchPart[] = [];
  let bytes = ENVELOPE_BYTES + bytesOf(first);
  const hasRoom = bytes < MAX_BATCH_BYTES;
  const ids = leader.members?.map(({ id }) => id) ?? (hasRoom ? burst.filter((id) => id !== leader.id) : []);
  for await (const part of partsOf(orderingGroupOf(leader), ids, context)) {
    if (leader.members && !isMemberOf(leader, part.delivery)) continue;
    bytes += bytesOf(part);
    if (!leader.members && (bytes > MAX_BATCH_BYTES || !canJoin(part.delivery, others.length + 1))) break;
    others.push(part);
  }
  return [first, ...others];
}

export function membersOf([, ...others]: Batch): BatchMember[] {
  return others.map(({ delivery: { id, generation } }) => ({ id, generation }));
}

/**
 * Leaves out the members that an operator has cancelled or rerouted since they were read. Call this under the leader's
 * lease, because from then on an operator's command sees the batch and leaves its members alone.
 */
export async function stillWaiting(batch: Batch, { store }: ForwarderContext): Promise<Batch> {
  const [first, ...others] = batch;
  const found = await store.deliveries.getMany(others.map(({ delivery }) => delivery.id));
  const group = orderingGroupOf(first.delivery);
  const waiting = new Map(found.filter((one) => holdsUpGroup(one, group)).map((one) => [one.id, one]));
  const kept = others.flatMap((part) => {
    const delivery = waiting.get(part.delivery.id);
    return delivery?.generation === part.delivery.generation ? { ...part, delivery } : [];
  });
  return [first, ...kept];
}

/** The call has an event type only if all of its events have that type. */
export function batchCall(call: PreparedCall, batch: Batch): PreparedCall {
  const { id, type } = batch[0].delivery;
  const event = { ...call.event, type: batch.every(({ delivery }) => delivery.type === type) ? type : undefined };
  return { ...call, event, payload: batchPayload(id, batch) };
}
