import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { meaningOf, OUTCOMES } from '../model/answer.js';
import { type DirectAnswer, type ProxyCall, pack, unpack } from '../model/direct-call.js';
import { describeError } from '../model/errors.js';
import { isN8nError, replyOf } from '../model/result.js';
import { MAX_BODY_BYTES } from '../model/route.js';
import { SECOND } from '../model/time.js';
import { send } from '../network/http.js';
import { type Line, lineTo, outboundRequest } from './outbound.js';
import { takeTurn } from './pace.js';
import type { Run } from './run.js';

/** Calls n8n once for a proxy route. Its pages and refusals are relayed, but never its errors. */
export async function passThrough(call: ProxyCall, run: Run): Promise<DirectAnswer> {
  let line: Line;
  try {
    line = await lineTo(call.target, run);
  } catch (error) {
    return { notRun: 'unavailable', hint: describeError(error) };
  }
  if (await run.store.pauses.isPaused(call.route)) return { notRun: 'unavailable', hint: 'the route is paused' };
  const turn = await takeTurn(call.target, call.route, line.destination, { ...run, replyBy: call.replyBy - 100 });
  if (turn.kind !== 'turn') return { notRun: 'unavailable', hint: `the destination is ${turn.kind}` };
  await sleep(Math.max(0, turn.startAt - Date.now()));
  const request = outboundRequest(line, unpack(call.payload), {
    ...call,
    deliveryId: randomUUID(),
    attempt: 1,
    keepsUserAgent: true,
  });
  const answer = await send(request, { timeout: line.destination.timeoutSeconds * SECOND, maxBytes: MAX_BODY_BYTES });
  await turn.end(answer);

  const meaning = meaningOf(answer);
  const hint = `n8n: ${answer.status === undefined ? answer.error : `${answer.status} ${meaning}`}`;
  if (meaning === 'not-registered') return { notRun: 'route_not_found', hint };
  // A node's own 401 or 403 is for the sender: it may be asking for a form's password.
  if (OUTCOMES[meaning] === 'not-run' && meaning !== 'auth-refused') return { notRun: 'unavailable', hint };
  if (answer.status === undefined || answer.truncated || answer.status >= 500) return { hint };
  const reply = replyOf(answer);
  return { reply: pack(isN8nError(answer) ? { ...reply, headers: {}, body: Buffer.alloc(0) } : reply) };
}
