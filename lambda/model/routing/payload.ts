// Checks that a verified request's body can be read in the ways that its route needs.
import { type Body, FORM, MULTIPART } from '../http/body.js';
import { fieldsAsObject } from '../http/form.js';
import { Refusal } from '../http/refusal.js';
import { bodyOf, exactly, type Message, mediaType } from '../http/request.js';
import { relabelled } from '../n8n/request-head.js';
import { idempotencyKey } from './idempotency-key.js';
import type { Routable } from './plan.js';
import { requireSelectable } from './readable.js';
import { labelledAs, labellingsOf, readsBody } from './selector.js';

const malformedMultipart = (): Refusal =>
  new Refusal('malformed_body', 'the multipart body is malformed', { message: 'The body is not valid multipart.' });

function formAsObject(form: URLSearchParams, { json }: Body): unknown {
  const isPayloadAlone = form.size === 1 && form.has('payload');
  return json && isPayloadAlone ? json.value : fieldsAsObject(form);
}

/** Parses the body as n8n will. Otherwise a body could pass the schema here and mean something else to the workflow. */
function parsed(request: Message): unknown {
  const type = mediaType(request.headers);
  const body = bodyOf(request);
  const { multipart, json } = body;
  if (type === FORM) return formAsObject(new URLSearchParams(request.body.toString()), body);
  if (type === MULTIPART) {
    if (multipart?.kind !== 'read') throw malformedMultipart();
    return formAsObject(multipart.fields, body);
  }
  if (json) return json.value;
  throw new Refusal('malformed_body', 'the body is neither JSON nor a form, or is nested too deeply', {
    message: 'The body is not valid JSON, or is nested too deeply.',
  });
}

/** Otherwise a broken body would match no rule, and be dropped with a 200. */
function requireReadable(request: Message): void {
  if (request.body.length === 0) return;
  if (mediaType(request.headers).endsWith('json')) parsed(request);
  const { multipart, json } = bodyOf(request);
  if (multipart?.kind === 'malformed' && !json) throw malformedMultipart();
}

/** Refuses a body that the route's rules cannot read, or that its schema does not allow. */
export async function checkPayload(routable: Routable): Promise<void> {
  const { route, request, provider } = routable;
  const multipart = mediaType(request.headers) === MULTIPART ? bodyOf(request).multipart : undefined;
  if (multipart?.kind === 'too-many-parts') {
    const excess = `more than ${multipart.limit} parts`;
    throw new Refusal('payload_too_large', `the multipart body has ${excess}`, { message: `The body has ${excess}.` });
  }
  const hasBody = request.body.length > 0 || !['GET', 'HEAD'].includes(request.method);
  if (route.schema && hasBody) {
    const { requireValid } = await import('./payload-schema.js');
    for (const label of new Set(route.to.map(({ contentType }) => contentType)))
      requireValid(parsed(relabelled(request, label)), route.schema);
  }
  for (const { when = {}, contentType } of route.to) {
    if (route.split || Object.keys(when).some(readsBody)) requireReadable(exactly(labelledAs(request, contentType)));
  }
  // Planning checks the selectors that choose targets and ordering groups. An idempotency key takes the place of `dedupe`.
  for (const selector of [!idempotencyKey(routable) && route.dedupe, route.rateLimit?.by]) {
    if (selector) requireSelectable(selector, labellingsOf(route, request), provider);
  }
}
