import { type Answer, meaningOf, type Response } from './answer.js';
import { isHopHeader } from './headers.js';
import type { Reply } from './reply.js';

/** What a sender may be shown of a finished delivery: the workflow's reply, or only that there is none. */
export type Result =
  { readonly reply: Reply; readonly failure?: undefined } | { readonly reply?: undefined; readonly failure: string };

export const FAILED: Result = { failure: 'The request was stored, but its workflow failed.' };

const DEFAULT_BODY = /^\s*\{\s*"message"\s*:\s*"Workflow (was|got) started"\s*\}\s*$/;

/** n8n's own error bodies can hold a stack trace. */
export function isN8nError({ status, body }: Response): boolean {
  return (
    status >= 500 ||
    (status >= 400 && /"stacktrace"\s*:|Failed to parse request body/.test(body.toString('utf8', 0, 4096)))
  );
}

export function replyOf({ status, headers, body }: Response): Reply {
  return { status, body, headers: Object.fromEntries(Object.entries(headers).filter(([name]) => !isHopHeader(name))) };
}

/** Whether this is a 3xx or 4xx that the workflow chose. To a waiting sender, that is an answer like any other. */
export function isWorkflowsOwn(answer: Answer): boolean {
  if (answer.status === undefined || isN8nError(answer)) return false;
  // n8n never sends a 429 itself, and a proxy's is not JSON.
  if (answer.status === 429) return String(answer.headers['content-type']).includes('json') && answer.body.length > 0;
  return ['redirected', 'rejected', 'workflow-error'].includes(meaningOf(answer));
}

export function resultOf(response: Response): Result {
  if (response.truncated) return { failure: 'The workflow ran, but its answer was over 4 MiB or was cut off.' };
  const isDefault = response.body.length < 100 && DEFAULT_BODY.test(response.body.toString());
  return { reply: isDefault ? { status: response.status, headers: {}, body: Buffer.alloc(0) } : replyOf(response) };
}
