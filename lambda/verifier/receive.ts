import { describeError } from '../model/errors.js';
import { Refusal } from '../model/refusal.js';
import { emptyReply, jsonReply, type Reply, withHeaders } from '../model/reply.js';
import type { InboundRequest } from '../model/request.js';
import type { Route } from '../model/route.js';
import { Verified } from '../providers/verification.js';
import type { Store } from '../store/store.js';
import { accept } from './accept.js';
import { audit } from './audit.js';
import { guard } from './guards.js';

/** Answers any request. Whatever goes wrong on our side is a 503, so the sender tries again. */
export async function receive(request: InboundRequest, store: Store): Promise<Reply> {
  if (request.path === '/health' && ['GET', 'HEAD'].includes(request.method)) return jsonReply({ ok: true });
  let route: Route | undefined;
  try {
    const [, name = ''] = /^\/([^/]+)\/webhook\/?$/.exec(request.path) ?? [];
    route = await store.routes.find(name);
    if (!route) throw new Refusal('route_not_found', 'no route has this path');
    return await admit(route, request, store);
  } catch (error) {
    const refusal = error instanceof Refusal ? error : new Refusal('unavailable', describeError(error));
    audit(request, route, { outcome: 'refused', status: refusal.status, reason: refusal.code, hint: refusal.hint });
    return withHeaders(jsonReply(refusal.body(request.id), refusal.status), refusal.headers);
  }
}

async function admit(route: Route, request: InboundRequest, store: Store): Promise<Reply> {
  guard(route, request);
  const verified = await Verified.of(route, request, (name) => store.secrets.require(name));
  const handshake = verified.handshake();
  if (handshake) {
    audit(request, route, { outcome: 'handshake' });
    return handshake;
  }
  const { event, duplicate } = await accept(verified, store);
  audit(request, route, { outcome: duplicate ? 'duplicate' : 'accepted', eventId: event.id, type: event.type });
  return withHeaders(emptyReply(), { 'X-Gateway-Event-Id': event.id });
}
