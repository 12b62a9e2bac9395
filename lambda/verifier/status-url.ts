// The status URL, `/<route>/jobs/<id>`, at which a sender can ask what became of its request. In this public API, a
// "job" is any event that has a status URL, and `jobId` is the event's id. The type `Job` is narrower: it is the
// progress of a `split` delivery.
import { isUtf8 } from 'node:buffer';
import { settleAll } from '../async/parallel.js';
import { asSent } from '../model/burst/batch.js';
import { type Delivery, deliveryIdOf, failedAfterDelivery } from '../model/delivery/delivery.js';
import type { EventRecord } from '../model/delivery/event.js';
import { progressOf } from '../model/delivery/job.js';
import { isJson } from '../model/http/json-text.js';
import { Refusal } from '../model/http/refusal.js';
import { type Reply, textReply, withHeaders } from '../model/http/reply.js';
import { WORKFLOW_FAILED } from '../model/n8n/workflow-result.js';
import type { StatusPath } from '../model/routing/request-path.js';
import type { Verified } from '../providers/verification.js';
import type { Store } from '../store/store.js';
import { resultReply } from './replies.js';

/** A larger result might not fit in Lambda's response once it is escaped, so the report gives only its URL. */
const MAX_EMBEDDED_BYTES = 512 * 1024;

/** Answers a status URL, for the caller that made the original request. */
export async function reportStatus(verified: Verified, path: StatusPath, store: Store): Promise<Reply> {
  const { route, request } = verified;
  const event = path.id === undefined ? undefined : (await store.events.get(path.id))?.record;
  if (!event || event.route !== route.name || event.caller !== verified.caller) {
    throw new Refusal('job_not_found', 'this route and caller have no job with that id');
  }
  const deliveries = await settleAll(event.targets.map((_, index) => readDelivery(deliveryIdOf(event, index), store)));
  const [first] = deliveries;
  const result = first?.answer && first.state !== 'pending' ? (await store.results.get(first.id))?.result : undefined;

  if (path.resultOnly) {
    if (first?.state === 'superseded')
      throw new Refusal('job_not_found', 'the job was superseded', {
        message: 'The job was superseded, and has no result.',
      });
    if (!result)
      throw new Refusal('job_not_found', 'the job has no result yet', { message: 'The job has no result yet.' });
    return resultReply(result, route, request.id);
  }
  const state = stateOf(event, deliveries);
  // With several targets, the progress shown is that of a dead delivery, or else of the first that is still pending.
  const reported =
    deliveries.find((delivery) => delivery?.state === 'dead') ??
    deliveries.find((delivery) => delivery?.state === 'pending') ??
    first;
  const progress = reported?.job && progressOf(reported.job, reported.state === 'dead');
  const stoppedAt = progress?.failedRange && `The job stopped at items ${progress.failedRange.join(' to ')}.`;
  const resultFailure = result?.kind === 'failure' ? result.message : undefined;
  const hasFailed = state === 'dead' || deliveries.some((delivery) => delivery && failedAfterDelivery(delivery));
  const failure = hasFailed ? (stoppedAt ?? WORKFLOW_FAILED.message) : resultFailure;
  const newerId = state === 'superseded' && deliveries.find((delivery) => delivery?.supersededBy)?.supersededBy;
  const newer = newerId ? await store.deliveries.get(newerId) : undefined;
  const report = JSON.stringify({
    ok: true,
    state,
    jobId: event.id,
    acceptedAt: new Date(event.receivedAt).toISOString(),
    attempts: first?.attempts ?? 0,
    supersededBy: newer?.eventId,
    ...progress,
    ...(failure && { error: 'destination_failed', message: failure }),
  });
  const text =
    result?.kind === 'reply' ? withMember(report, 'result', describe(result.reply, `${request.url}/result`)) : report;
  return withHeaders(textReply(text, 'application/json'), { 'Cache-Control': 'no-store' });
}

async function readDelivery(id: string, { deliveries, orderingGroups }: Store): Promise<Delivery | undefined> {
  const delivery = await deliveries.get(id);
  return delivery?.state === 'pending' ? asSent(delivery, await orderingGroups.leaderOf(delivery)) : delivery;
}

function stateOf(event: EventRecord, deliveries: readonly (Delivery | undefined)[]): string {
  if (event.dropped) return 'dropped';
  const states = deliveries.map((delivery) => delivery?.state ?? 'pending');
  return (
    (['pending', 'dead', 'cancelled', 'superseded'] as const).find((state) => states.includes(state)) ?? 'delivered'
  );
}

/** Adds a member to a JSON object without parsing it, because parsing would round the workflow's large numbers. */
function withMember(object: string, key: string, value: string): string {
  return `${object.slice(0, -1)},"${key}":${value}}`;
}

function describe({ status, headers, body }: Reply, url: string): string {
  const head = JSON.stringify({ status, contentType: headers['content-type'], bytes: body.length, url });
  if (body.length === 0 || body.length > MAX_EMBEDDED_BYTES) return head;
  if (!isUtf8(body)) return withMember(head, 'bodyBase64', JSON.stringify(body.toString('base64')));
  const text = body.toString();
  return withMember(
    head,
    'body',
    String(headers['content-type']).includes('json') && isJson(text) ? text : JSON.stringify(text),
  );
}
