// A copy is a stored event that an operator sends to a workflow once, outside any delivery.
import { randomUUID } from 'node:crypto';
import { batchEntryOf, batchPayload } from '../burst/batch-body.js';
import type { EventRecord } from '../delivery/event.js';
import type { Payload } from '../http/request.js';
import type { HttpResult } from '../http/response.js';
import { SECOND } from '../time.js';
import { executionIdIn } from './execution-id.js';
import type { RequestMetadata } from './gateway-headers.js';
import { redactedBody } from './redaction.js';
import { isWrongMethod, type Meaning, meaningForAppTrigger, meaningOf } from './response-meaning.js';

/** The operator's Lambda client gives up on the forwarder after a minute, so a copy must end before that. */
export const COPY_TIMEOUT = 50 * SECOND;
/** This much of n8n's answer is shown. */
export const COPY_ANSWER_BYTES = 16 * 1024;

export interface CopyAnswer {
  readonly meaning: Meaning;
  readonly latencyMs: number;
  readonly status?: number;
  readonly body?: string;
  /** The answer was longer than `body`. */
  readonly truncated?: boolean;
  /** Why there was no answer. */
  readonly error?: string;
  /** The workflow listens on the path, but for another method. */
  readonly wrongMethod?: boolean;
  readonly executionId?: string;
  /** The copy went to one of n8n's own app triggers. */
  readonly isAppTrigger?: boolean;
}

/**
 * A copy has a delivery id of its own. The scan for failed executions and the trigger node's check for repeats both go
 * by that id, so neither can take the copy's run for the real delivery's.
 */
export function copyMetadata({ route, requestId, ip, type }: EventRecord): RequestMetadata {
  return { route, requestId, ip, type, deliveryId: randomUUID(), attempt: 1, run: 1 };
}

/** The workflow of a route with `batch` expects a batch, so its copy is a batch of one under the copy's id. */
export async function copyAsBatch(event: EventRecord, payload: Payload, copy: RequestMetadata): Promise<Payload> {
  return batchPayload(copy.deliveryId, [await batchEntryOf(event, payload, copy.deliveryId)]);
}

/** `secretValues` are hidden, because a workflow may echo its headers. */
export function copyAnswerOf(
  result: HttpResult,
  latencyMs: number,
  secretValues: readonly string[],
  isAppTrigger: boolean,
): CopyAnswer {
  const meaning = (isAppTrigger ? meaningForAppTrigger : meaningOf)(result, latencyMs);
  if (result.kind === 'failure') return { meaning, latencyMs, error: result.error };
  const truncated = result.truncated || result.body.length > COPY_ANSWER_BYTES;
  const body = redactedBody({ body: result.body.subarray(0, COPY_ANSWER_BYTES), truncated }, secretValues).toString();
  return {
    meaning,
    latencyMs,
    status: result.status,
    body,
    truncated: truncated || undefined,
    wrongMethod: isWrongMethod(result) || undefined,
    executionId: meaning === 'accepted' ? executionIdIn(body) : undefined,
    isAppTrigger: isAppTrigger || undefined,
  };
}
