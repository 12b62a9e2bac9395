import { type Answer, DEFAULT_BODY, isMarkedAsWorkflows, type Meaning, meaningOf, type Response } from './answer.js';
import { isHopHeader } from './headers.js';
import { Refusal } from './refusal.js';
import type { Reply } from './reply.js';

/** What a sender may be shown of a finished delivery: the workflow's reply, or only that there is none. */
export type Result =
  { readonly reply: Reply; readonly failure?: undefined } | { readonly reply?: undefined; readonly failure: string };

export const FAILED: Result = { failure: new Refusal('destination_failed', '').message };

const N8N_ERROR = /"stacktrace"\s*:|Failed to parse request body|^\{"code":(0|4\d\d),"message":/;
const PROXY_PAGE = /<title>\s*[345]\d\d |^(404 page not found|default backend)/i;

/** An error of n8n's own, which can hold a stack trace, or of a proxy before it, which can name a private host. */
export function isN8nError({ status, body }: Response): boolean {
  const text = body.toString('utf8', 0, 4096);
  return status >= 500 || (status >= 300 && (N8N_ERROR.test(text) || PROXY_PAGE.test(text)));
}

/** Less n8n's default body, which says nothing to a sender. */
export function replyOf({ status, headers, body }: Response): Reply {
  if (body.length < 100 && DEFAULT_BODY.test(body.toString())) return { status, headers: {}, body: Buffer.alloc(0) };
  return { status, body, headers: Object.fromEntries(Object.entries(headers).filter(([name]) => !isHopHeader(name))) };
}

/** Whether this is a 3xx or 4xx that the workflow chose. To a waiting sender, that is an answer like any other. */
function isWorkflowsOwn(answer: Answer): boolean {
  if (answer.status === undefined || isN8nError(answer)) return false;
  if (answer.status === 429) return isMarkedAsWorkflows(answer);
  return ['redirected', 'rejected', 'workflow-error'].includes(meaningOf(answer));
}

export function resultOf(response: Response): Result {
  return response.truncated
    ? { failure: 'The workflow ran, but its answer was over 4 MiB or was cut off.' }
    : { reply: replyOf(response) };
}

/** For a sender that is waiting, whatever the workflow itself answered is final. */
export function meaningToWaiter(answer: Answer): Meaning {
  if (isWorkflowsOwn(answer)) return 'answered';
  const meaning = meaningOf(answer);
  return meaning === 'overloaded' && answer.status !== undefined && isMarkedAsWorkflows(answer)
    ? 'workflow-error'
    : meaning;
}
