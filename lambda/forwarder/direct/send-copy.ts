// Sends one copy of a stored event to a path that an operator has named, such as a test URL of n8n's editor.
//
// Invariant: a copy leaves no record. It takes no concurrency slot, and neither reads nor changes a pause or a circuit.
import type { CopyCall, CopyReport } from '../../model/deployment/direct-call.js';
import { describeError } from '../../model/errors.js';
import { COPY_ANSWER_BYTES, COPY_TIMEOUT, copyAnswerOf, copyAsBatch, copyMetadata } from '../../model/n8n/copy.js';
import { relabelled } from '../../model/n8n/request-head.js';
import { SECOND } from '../../model/time.js';
import type { ForwarderContext } from '../context.js';
import { n8nRequest, type ResolvedTarget, resolveTarget } from '../n8n/request.js';
import { prepareTriggerCopy, signedFor, type TriggerCall } from '../triggers/trigger-call.js';

export async function sendCopy({ eventId, to, asBatch }: CopyCall, context: ForwarderContext): Promise<CopyReport> {
  let target: ResolvedTarget;
  try {
    target = await resolveTarget(to, context);
  } catch (error) {
    return { kind: 'not-sent', problem: describeError(error) };
  }
  const event = await context.store.events.get(eventId);
  const payload = await event?.payload();
  if (!event || !payload) return { kind: 'not-sent', problem: 'the event is no longer stored' };

  let trigger: TriggerCall | undefined;
  try {
    trigger = await prepareTriggerCopy(event.record, to, context);
  } catch (error) {
    return { kind: 'not-sent', problem: describeError(error) };
  }

  const metadata = copyMetadata(event.record);
  const labelled = relabelled(payload, to.contentType);
  const sent = asBatch ? await copyAsBatch(event.record, labelled, metadata) : labelled;
  const signed = await signedFor(trigger, sent, context.now());
  const request = n8nRequest(target, signed.payload, metadata, context.now());
  const timeout = Math.min(target.destination.timeoutSeconds * SECOND, COPY_TIMEOUT);
  const startedAt = context.now();
  const result = await context.send(request, { timeout, maxBytes: COPY_ANSWER_BYTES });
  const secretValues = [...request.secretValues, ...signed.secretValues];
  const answer = copyAnswerOf(result, context.now() - startedAt, secretValues, trigger !== undefined);
  return { kind: 'sent', deliveryId: metadata.deliveryId, answer };
}
