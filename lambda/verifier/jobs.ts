import { isUtf8 } from 'node:buffer';
import { type Delivery, deliveryIdOf } from '../model/delivery.js';
import type { EventRecord } from '../model/event.js';
import { progressOf } from '../model/job.js';
import { together } from '../model/parallel.js';
import { Refusal } from '../model/refusal.js';
import { type Reply, textReply, withHeaders } from '../model/reply.js';
import { FAILED, type Result } from '../model/result.js';
import type { Verified } from '../providers/verification.js';
import type { Store } from '../store/store.js';
import type { JobAddress } from './address.js';
import { allowed, failureReply } from './replies.js';

/** A larger body, escaped and encoded once more, might not fit in Lambda's response. It has a URL of its own. */
const MAX_EMBEDDED_BYTES = 512 * 1024;

/** The state and result of an accepted request, for the caller that made it. */
export async function reportJob(verified: Verified, address: JobAddress, store: Store): Promise<Reply> {
  const { route, request } = verified;
  const event = address.id === undefined ? undefined : (await store.events.get(address.id))?.record;
  if (!event || event.route !== route.name || event.caller !== verified.caller) {
    throw new Refusal('job_not_found', 'this route and caller have no job with that id');
  }
  const deliveries = await together(event.targets.map((_, index) => store.deliveries.get(deliveryIdOf(event, index))));
  const [first] = deliveries;
  const result = first?.answer && first.state !== 'pending' ? (await store.results.get(first.id))?.result : undefined;

  if (address.resultOnly) {
    if (!result)
      throw new Refusal('job_not_found', 'the job has no result yet', { message: 'The job has no result yet.' });
    return result.reply ? allowed(result.reply, route) : failureReply(result.failure, request.id);
  }
  const state = stateOf(event, deliveries);
  // Of several targets, the one that has stopped, or else the first that has not finished.
  const telling =
    deliveries.find((delivery) => delivery?.state === 'dead') ??
    deliveries.find((delivery) => delivery?.state === 'pending') ??
    first;
  const progress = telling?.job && progressOf(telling.job, telling.state === 'dead');
  const stoppedAt = progress?.failedRange && `The job stopped at items ${progress.failedRange.join(' to ')}.`;
  const failure = state === 'dead' ? (stoppedAt ?? FAILED.failure) : result?.failure;
  const report = JSON.stringify({
    ok: true,
    state,
    jobId: event.id,
    acceptedAt: new Date(event.receivedAt).toISOString(),
    attempts: first?.attempts ?? 0,
    ...progress,
    ...(failure && { error: 'destination_failed', message: failure }),
  });
  const text = result?.reply ? withMember(report, 'result', describe(result, `${request.url}/result`)) : report;
  return withHeaders(textReply(text, 'application/json'), { 'Cache-Control': 'no-store' });
}

function stateOf(event: EventRecord, deliveries: readonly (Delivery | undefined)[]): string {
  if (event.dropped) return 'dropped';
  const states = deliveries.map((delivery) => delivery?.state ?? 'pending');
  return (['pending', 'dead'] as const).find((state) => states.includes(state)) ?? 'delivered';
}

/** Joins JSON as text, so that the workflow's own numbers keep their digits. */
function withMember(object: string, key: string, value: string): string {
  return `${object.slice(0, -1)},"${key}":${value}}`;
}

function isJson(text: string): boolean {
  try {
    JSON.parse(text);
    return true;
  } catch {
    return false;
  }
}

function describe({ reply }: Result & { reply: Reply }, url: string): string {
  const { status, headers, body } = reply;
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
