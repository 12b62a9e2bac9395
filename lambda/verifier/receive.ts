import { describeError } from '../model/errors.js';
import { Refusal } from '../model/refusal.js';
import { emptyReply, jsonReply, type Reply, withHeaders } from '../model/reply.js';
import type { InboundRequest } from '../model/request.js';
import type { Route } from '../model/route.js';
import { providerOf } from '../providers/registry.js';
import { Verified } from '../providers/verification.js';
import type { Store } from '../store/store.js';
import { accept } from './accept.js';
import { audit, keepRejection, type Verdict } from './audit.js';
import { guardContent, guardOrigin } from './guards.js';
import { trustIn } from './trust.js';

export interface Handled {
  readonly reply: Reply;
  readonly verdict: Verdict;
}

/** Answers any request. Whatever goes wrong on our side is a 503, so the sender tries again. */
export async function receive(request: InboundRequest, store: Store): Promise<Reply> {
  if (request.path === '/health' && ['GET', 'HEAD'].includes(request.method)) return jsonReply({ ok: true });
  let route: Route | undefined;
  let handled: Handled;
  try {
    const [, name = ''] = /^\/([^/]+)\/webhook\/?$/.exec(request.path) ?? [];
    route = await store.routes.find(name);
    if (!route) throw new Refusal('route_not_found', `no route is at ${request.path.slice(0, 100)}`);
    handled = await admit(route, request, store);
  } catch (error) {
    handled = await refuse(
      error instanceof Refusal ? error : new Refusal('unavailable', describeError(error)),
      route,
      request,
      store,
    );
  }
  audit(request, route, handled.verdict);
  return handled.reply;
}

async function admit(route: Route, request: InboundRequest, store: Store): Promise<Handled> {
  guardOrigin(route, request);
  const greeting = await greet(route, request, store);
  if (greeting) return { reply: greeting, verdict: { outcome: 'handshake' } };
  guardContent(route, request);
  const verified = await Verified.of(route, request, trustIn(store));
  const handshake = verified.handshake();
  if (handshake) return { reply: handshake, verdict: { outcome: 'handshake' } };

  const { event, duplicate } = await accept(verified, store);
  const outcome = duplicate ? 'duplicate' : event.dropped ? 'dropped' : 'accepted';
  return {
    reply: withHeaders(verified.provider.acknowledgement?.(request) ?? emptyReply(), {
      'X-Gateway-Event-Id': event.id,
    }),
    verdict: { outcome, eventId: event.id, type: event.type, reason: event.dropped },
  };
}

async function greet(route: Route, request: InboundRequest, store: Store): Promise<Reply | undefined> {
  const greeting = await providerOf(route.provider).greeting?.({
    message: request,
    scheme: route,
    now: request.receivedAt,
    trust: trustIn(store),
  });
  if (greeting?.offered) {
    // To the table and not the log, since it is about to become a secret.
    const hint = `anyone could have sent this; use it only if ${route.provider} accepts it: ${greeting.offered}`;
    await keepRejection(request, store, { route: route.name, status: 200, reason: 'setup_token', hint });
  }
  return greeting?.reply;
}

async function refuse(
  refusal: Refusal,
  route: Route | undefined,
  request: InboundRequest,
  store: Store,
): Promise<Handled> {
  const why = { status: refusal.status, reason: refusal.code, hint: refusal.hint };
  await keepRejection(request, store, { route: route?.name, ...why });
  return {
    reply: withHeaders(jsonReply(refusal.body(request.id), refusal.status), refusal.headers),
    verdict: { outcome: 'refused', ...why },
  };
}
