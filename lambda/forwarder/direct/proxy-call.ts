// The call to n8n for a proxy route: sends the request, and decides what the sender gets.
import { type DirectAnswer, type ProxyCall, pack, unpack } from '../../model/deployment/direct-call.js';
import type { HttpResult } from '../../model/http/response.js';
import { redacted } from '../../model/n8n/redaction.js';
import { relabelled } from '../../model/n8n/request-head.js';
import { type Meaning, meaningOf, OUTCOMES } from '../../model/n8n/response-meaning.js';
import { isIncomplete, isN8nError, replyOf } from '../../model/n8n/workflow-result.js';
import { MAX_BODY_BYTES } from '../../model/routing/route.js';
import { SECOND } from '../../model/time.js';
import type { ForwarderContext } from '../context.js';
import { n8nRequest, type ResolvedTarget } from '../n8n/request.js';

export interface FinishedProxyCall {
  /** The answer as it came, for the circuits to judge. It can hold secrets, so it must not be relayed. */
  readonly answer: HttpResult;
  readonly meaning: Meaning;
  readonly forSender: DirectAnswer;
}

export async function sendProxied(
  call: ProxyCall,
  target: ResolvedTarget,
  { store, send, now }: ForwarderContext,
): Promise<FinishedProxyCall> {
  const request = n8nRequest(
    target,
    relabelled(unpack(call.payload), call.target.contentType),
    {
      ...call,
      deliveryId: store.runtime.randomUUID(),
      attempt: 1,
      run: 1,
      keepsUserAgent: true,
    },
    now(),
  );
  const at = now();
  const answer = await send(request, { timeout: target.destination.timeoutSeconds * SECOND, maxBytes: MAX_BODY_BYTES });
  const meaning = meaningOf(answer, now() - at);
  return { answer, meaning, forSender: relayed(answer, meaning, request.secretValues) };
}

function relayed(answer: HttpResult, meaning: Meaning, secretValues: readonly string[]): DirectAnswer {
  const hint = `n8n: ${answer.kind === 'failure' ? answer.error : `${answer.status} ${meaning}`}`;
  if (meaning === 'not-registered') return { notRun: 'route_not_found', hint };
  // A 401 or 403 from the trigger node is relayed, because it may be asking the visitor for a form's password.
  if (OUTCOMES[meaning] === 'not-run' && meaning !== 'auth-refused') return { notRun: 'unavailable', hint };
  if (answer.kind === 'failure' || answer.status >= 500) return { hint };
  const response = redacted(answer, secretValues);
  if (isIncomplete(response)) return { hint };
  const reply = replyOf(response);
  if (!isN8nError(answer)) return { reply: pack(reply) };
  // Without n8n's CORS headers, a page could not read even the status.
  const cors = Object.entries(reply.headers).filter(([name]) => name.startsWith('access-control-'));
  return { reply: pack({ ...reply, headers: Object.fromEntries(cors), body: Buffer.alloc(0) }) };
}
