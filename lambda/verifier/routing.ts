import { randomUUID } from 'node:crypto';
import { FORM } from '../model/body.js';
import type { EventRecord } from '../model/event.js';
import { derivedId } from '../model/ids.js';
import { Refusal } from '../model/refusal.js';
import { bodyOf, type InboundRequest, mediaType } from '../model/request.js';
import { select, unmet } from '../model/selector.js';
import { bodyHash } from '../providers/facts.js';
import type { Verified } from '../providers/verification.js';

function senderId({ route, request, provider }: Verified): string | undefined {
  if (route.dedupe === undefined) return provider.eventId?.(request);
  if (route.dedupe === false) return undefined;
  return route.dedupe === 'body' ? bodyHash(request) : select(route.dedupe, request, provider);
}

/** The same for each copy of an event. With no safe id it is random: a duplicate is better than a lost event. */
export function eventIdOf(verified: Verified): string {
  const id = senderId(verified);
  return id ? derivedId(verified.route.name, 'sender', verified.caller, id) : randomUUID();
}

/** The body as n8n will read it, so that a schema cannot be satisfied by one reading and the workflow given another. */
function parsed(request: InboundRequest): unknown {
  const { json } = bodyOf(request);
  if (mediaType(request.headers) === FORM) {
    const fields = new Map<string, string[]>();
    for (const [name, value] of new URLSearchParams(request.body.toString())) {
      const values = fields.get(name) ?? [];
      fields.set(name, values);
      values.push(value);
    }
    const isPayloadAlone = fields.size === 1 && fields.get('payload')?.length === 1;
    if (json && isPayloadAlone) return json.value;
    return Object.fromEntries([...fields].map(([name, values]) => [name, values.length === 1 ? values[0] : values]));
  }
  if (json) return json.value;
  throw new Refusal('malformed_body', 'the body is neither JSON nor a form, or is nested too deeply', {
    message: 'The body is not valid JSON, or is nested too deeply.',
  });
}

/** Refuses a body that the route's rules cannot read, or that its schema does not allow. */
export async function checkPayload({ route, request }: Verified): Promise<void> {
  const hasBody = request.body.length > 0 || !['GET', 'HEAD'].includes(request.method);
  if (route.schema && hasBody) (await import('./payload-schema.js')).requireValid(parsed(request), route.schema);
  const readsBody = route.to.some(({ when = {} }) =>
    Object.keys(when).some((selector) => selector.startsWith('body.')),
  );
  // Otherwise broken JSON would match no rule, and be dropped with a 200.
  if (readsBody && request.body.length > 0 && mediaType(request.headers).endsWith('json')) parsed(request);
}

/** Every target whose conditions hold, or why there is none. */
export function chooseTargets({ route, request, provider }: Verified): Pick<EventRecord, 'targets' | 'dropped'> {
  const misses = route.to.map(({ when = {} }) => unmet(when, request, provider));
  const targets = route.to.filter((_, index) => misses[index] === undefined).map(({ when, ...target }) => target);
  if (targets.length > 0) return { targets };
  // Values are left out, bar the provider's own facts: the reason goes to the log.
  const reasons = [...new Set(misses)].map((selector = '') => {
    const value = select(selector, request, provider);
    if (value === undefined) return `there is no ${selector}`;
    return selector.includes('.') ? `${selector} has another value` : `${selector} is ${value.slice(0, 80)}`;
  });
  return { targets, dropped: `no target matched: ${reasons.slice(0, 5).join('; ')}` };
}
