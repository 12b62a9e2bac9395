import { Refusal } from '../model/refusal.js';
import type { InboundRequest } from '../model/request.js';
import type { Route } from '../model/route.js';

/** The checks that need no secret and no AWS call. */
export function guard(route: Route, request: InboundRequest): void {
  if (!route.methods.includes(request.method)) {
    const allowed = route.methods.join(', ');
    throw new Refusal('method_not_allowed', `${request.method} is not one of ${allowed}`, {
      headers: { Allow: allowed },
    });
  }
  if (request.body.length > route.maxBodyBytes) {
    const excess = `${request.body.length} bytes; the limit is ${route.maxBodyBytes}`;
    throw new Refusal('payload_too_large', `the body is ${excess}`, { message: `The body is ${excess}.` });
  }
}
