import type { InboundRequest } from '../model/request.js';
import type { Route } from '../model/route.js';
import { log } from '../telemetry/log.js';

export interface Verdict {
  readonly outcome: 'accepted' | 'duplicate' | 'handshake' | 'refused';
  readonly status?: number;
  readonly reason?: string;
  readonly hint?: string;
  readonly eventId?: string;
  readonly type?: string;
}

/** Writes the one log line that every request to a route gets. */
export function audit(request: InboundRequest, route: Route | undefined, verdict: Verdict): void {
  const level = verdict.reason === 'unavailable' ? 'error' : 'info';
  log[level]('request', {
    requestId: request.id,
    route: route?.name,
    provider: route?.provider,
    ip: request.ip,
    bytes: request.body.length,
    ...verdict,
  });
}
