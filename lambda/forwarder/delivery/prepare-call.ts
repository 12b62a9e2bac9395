// Loads what a call to n8n needs. This is done before a slot is acquired, so that the slot is held briefly.
import { isBatched } from '../../model/burst/batch.js';
import { batchPayload } from '../../model/burst/batch-body.js';
import type { Delivery } from '../../model/delivery/delivery.js';
import type { Job } from '../../model/delivery/job.js';
import { describeError } from '../../model/errors.js';
import { relabelled } from '../../model/n8n/request-head.js';
import { upToDateJob } from '../../store/earlier-releases.js';
import { type BatchPart, partOf } from '../burst/read-batch.js';
import type { ForwarderContext } from '../context.js';
import { type ResolvedTarget, resolveTarget } from '../n8n/request.js';
import { prepareTriggerCall, type TriggerCall, TriggerNotPublished } from '../triggers/trigger-call.js';
import type { PreparedCall } from './delivery-call.js';
import { readChunk } from './job-chunk.js';

export type Preparation =
  /**
   * The lease must be taken with this `job`, because it is the one that the chunk was cut for. For a batch, only the
   * `leader` has been read, and the payload has no items yet. The members are read once a slot is held, because a batch
   * can be refused a slot many times.
   */
  | ({ readonly kind: 'ready'; readonly job?: Job; readonly leader?: BatchPart } & PreparedCall)
  | { readonly kind: 'job-empty' }
  | { readonly kind: 'event-missing' }
  /**
   * The target's destination is not deployed, its path is not allowed, one of its secrets cannot be read, or it is a
   * trigger that is not published.
   */
  | { readonly kind: 'target-unusable'; readonly meaning: 'misconfigured' | 'not-registered'; readonly error: string }
  | { readonly kind: 'body-unreadable'; readonly error: string };

export async function prepareCall(delivery: Delivery, context: ForwarderContext): Promise<Preparation> {
  const event = await context.store.events.get(delivery.eventId);
  // Once an event has expired, a new one can be stored under the same id. The time tells the two apart.
  if (event?.record.receivedAt !== delivery.createdAt) return { kind: 'event-missing' };
  if (delivery.job?.total === 0) return { kind: 'job-empty' };
  const job = upToDateJob(delivery, event.record);
  let target: ResolvedTarget;
  let trigger: TriggerCall | undefined;
  try {
    target = await resolveTarget({ ...delivery, path: delivery.resolvedPath ?? delivery.path }, context);
    trigger = await prepareTriggerCall(event.record, delivery, context);
  } catch (error) {
    const meaning = error instanceof TriggerNotPublished ? 'not-registered' : 'misconfigured';
    return { kind: 'target-unusable', meaning, error: describeError(error) };
  }
  try {
    if (isBatched(delivery)) {
      const leader = await partOf(delivery, event);
      if (!leader) return { kind: 'event-missing' };
      return { kind: 'ready', leader, payload: batchPayload(delivery.id, []), event: event.record, target };
    }
    const body = job ? await readChunk(event, job) : { payload: await event.payload() };
    if (!body?.payload) return { kind: 'event-missing' };
    const payload = job ? body.payload : relabelled(body.payload, delivery.contentType);
    return { kind: 'ready', ...body, payload, event: event.record, target, trigger, job };
  } catch (error) {
    return { kind: 'body-unreadable', error: describeError(error) };
  }
}
