// What a sender is told once its event is stored.
import { deliveryIdOf } from '../model/delivery.js';
import { Refusal } from '../model/refusal.js';
import { emptyReply, jsonReply, type Reply, withHeaders } from '../model/reply.js';
import type { Result } from '../model/result.js';
import type { Route } from '../model/route.js';
import { SECOND } from '../model/time.js';
import { NOTICES, saidIn } from '../providers/dialogue.js';
import { isGeneric } from '../providers/registry.js';
import type { Verified } from '../providers/verification.js';
import type { Store } from '../store/store.js';
import type { Acceptance } from './accept.js';
import { awaitResult } from './sync.js';

const GENERIC_DEADLINE_SECONDS = 15;
/** Under the three seconds that the less patient webhook senders allow. */
const WEBHOOK_DEADLINE_SECONDS = 2.2;

const RELAYED_HEADERS = [
  'cache-control',
  'content-disposition',
  'content-language',
  'content-security-policy',
  'content-type',
  'etag',
  'expires',
  'last-modified',
  'link',
  'location',
  'retry-after',
];

export async function replyTo(verified: Verified, acceptance: Acceptance, store: Store): Promise<Reply> {
  const { route, request, provider } = verified;
  const { event, awaited, duplicate } = acceptance;
  if (event.targets[0]?.answer !== 'reply')
    return route.mode === 'async' && (route.idempotency || route.split) && isGeneric(route.provider)
      ? jobReply(verified, event.id)
      : acknowledgement(verified);

  if (awaited) {
    const seconds =
      route.deadlineSeconds ??
      provider.dialogue?.deadlineSeconds ??
      (isGeneric(route.provider) ? GENERIC_DEADLINE_SECONDS : WEBHOOK_DEADLINE_SECONDS);
    const result = await awaitResult(awaited, request.receivedAt + seconds * SECOND, store);
    return result ? relay(result, verified) : fallback(verified, event.id);
  }

  const stored = duplicate ? await store.results.get(deliveryIdOf(event, 0)).catch(() => undefined) : undefined;
  const isFollowedUp = event.targets[0].followsUp && stored?.way === 'later';
  if (stored?.result && !isFollowedUp)
    return withHeaders(relay(stored.result, verified), { 'Idempotent-Replayed': 'true' });
  if (event.fingerprint)
    throw new Refusal('idempotency_in_progress', 'the first request has no result yet', {
      headers: { 'Retry-After': '2', Location: statusUrl(verified, event.id) },
    });
  return fallback(verified, event.id);
}

function acknowledgement({ provider, request }: Verified): Reply {
  return provider.acknowledgement?.(request) ?? emptyReply();
}

function statusUrl({ request }: Verified, jobId: string): string {
  return request.url.replace(/webhook\/?$/, `jobs/${jobId}`);
}

function jobReply(verified: Verified, jobId: string): Reply {
  const url = statusUrl(verified, jobId);
  return withHeaders(jsonReply({ ok: true, status: 202, requestId: verified.request.id, jobId, statusUrl: url }, 202), {
    Location: url,
  });
}

function fallback(verified: Verified, jobId: string): Reply {
  const { route, request, provider } = verified;
  if (isGeneric(route.provider)) return jobReply(verified, jobId);
  const { dialogue } = provider;
  const waiting = dialogue?.waiting
    ? dialogue.waiting(route.placeholder, request)
    : dialogue?.notice(route.placeholder ?? NOTICES.waiting, request);
  return waiting ?? acknowledgement(verified);
}

/** The workflow's reply, with only the headers that a sender may see. */
export function allowed(reply: Reply, route: Route): Reply {
  const names = [...RELAYED_HEADERS, ...(route.responseHeaders ?? [])];
  const headers = Object.fromEntries(Object.entries(reply.headers).filter(([name]) => names.includes(name)));
  return { ...reply, headers: { 'content-type': 'text/plain; charset=utf-8', ...headers } };
}

export function failureReply(failure: string, requestId: string): Reply {
  const refusal = new Refusal('destination_failed', failure, { message: failure });
  return jsonReply(refusal.body(requestId), refusal.status);
}

function relay({ reply, failure }: Result, verified: Verified): Reply {
  const { route, request, provider } = verified;
  const { dialogue } = provider;
  if (!dialogue) return reply ? allowed(reply, route) : failureReply(failure, request.id);
  if (!reply || reply.status >= 300) return dialogue.notice(NOTICES.failed, request) ?? acknowledgement(verified);
  const said = saidIn(reply);
  return said ? dialogue.answer(said, request) : acknowledgement(verified);
}
