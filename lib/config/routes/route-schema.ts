// This schema has every key of a route. It validates routes in the file, in construct props and from the CLI and
// console.
//
// To add a key:
// - Add it to `routeSchema` below. Its `.describe()` text is what editors show. A key that says how a sender is
//   authenticated goes in scheme-schema.ts instead.
// - Add it to `RouteSpec` in lambda/model/routing/route.ts, which is the type that the functions read.
// - If it depends on another key, the mode or the provider, add a rule to route-rules.ts.
// - If it is a guard, which refuses requests before they are verified, add its check to
//   lambda/model/routing/guards.ts.

import { z } from 'zod';
import { BURST_DEFAULTS, MAX_BATCH_SIZE } from '../../../lambda/model/burst/burst.js';
import { MAX_CHUNK_SIZE } from '../../../lambda/model/delivery/chunk-size.js';
import { attributesOf } from '../../../lambda/model/http/certificate-subject.js';
import { isMcp, prefixIn } from '../../../lambda/model/routing/endpoints.js';
import { MAX_BODY_BYTES, type RouteSpec } from '../../../lambda/model/routing/route.js';
import { spellingProblem } from '../../../lambda/model/routing/target-path.js';
import {
  addressRanges,
  anyUrl,
  auth,
  checkedString,
  headerName,
  notOneSelector,
  oneOrMore,
  selector,
  selectorProblem,
} from '../fields.js';
import { quote } from '../problems.js';
import { isContainer } from '../tree.js';
import { acknowledgeSchema } from './acknowledge-schema.js';
import { aliasesSchema } from './alias-schema.js';
import { conditions } from './conditions-schema.js';
import { corsSchema } from './cors-schema.js';
import { payloadSchema } from './payload-schema.js';
import { endpointsFor, type RouteContext } from './route-context.js';
import { schemeSchema } from './scheme-schema.js';
import { triggersSchema } from './trigger-schema.js';

const targetPath = checkedString((path) => {
  if (/^https?:/i.test(path))
    return `${quote(path)} is a URL. Put the host under "destinations", and here only a path such as /webhook/orders.`;
  // Which prefixes a path may have depends on its destination, so target-rules.ts checks that.
  const problem = path.length > 512 ? 'is longer than 512 characters' : spellingProblem(path);
  return (
    problem && `${quote(path)} ${problem}. Use the path of the workflow's production URL, such as /webhook/orders.`
  );
});

const label = checkedString((type) => {
  if (/^multipart\//i.test(type)) return `${quote(type)} needs a boundary that only the sender knows. Remove the key.`;
  return (
    !/^[\w.+-]+\/[\w.+-]+( *; *[\w-]+=[\w.-]+)*$/.test(type) &&
    `${quote(type)} is not a content type. Write it like application/json.`
  );
});

const fullTarget = z.strictObject({
  when: conditions
    .optional()
    .describe(
      'Conditions that must all hold for this target to get the event. Each maps a selector to a value, a list of values, or { prefix: text }. null matches a value that is absent or null.',
    ),
  path: targetPath.describe("The path of the workflow's production URL. A segment such as :id is a parameter."),
  destination: z
    .string()
    .optional()
    .describe('The destination to call. The default is the first destination in the file.'),
  auth: auth.optional().describe("Replaces the destination's auth for this target."),
  contentType: label.optional().describe("Replaces the sender's Content-Type. The body's bytes stay the same."),
});

function refuseRouteKeys(written: unknown, context: z.core.$RefinementCtx): void {
  for (const key of isContainer(written) ? Object.keys(written) : []) {
    if (!Object.hasOwn(routeKeys.shape, key)) continue;
    const message = `${quote(key)} belongs on the route, and not on a target. Move it up to the level of "to". A target's keys are: ${Object.keys(fullTarget.shape).join(', ')}.`;
    context.addIssue({ code: 'custom', path: [key], message });
  }
}

const target = z.preprocess(
  (value, context) => {
    refuseRouteKeys(value, context);
    return typeof value === 'string' ? { path: value } : value;
  },
  fullTarget.meta({ shortForm: 'text' }),
) as z.ZodType<z.output<typeof fullTarget>, string | z.input<typeof fullTarget>>;

const contentType = checkedString(
  (type) =>
    !/^[\w.+-]+\/([\w.+-]+|\*)$/.test(type) &&
    `${quote(type)} is not a media type. Write it like application/json or text/*, with no parameters.`,
).toLowerCase();

const subjectPattern = checkedString(
  (pattern) =>
    !(pattern && attributesOf(pattern).every((part) => /^[\w.]+=./.test(part))) &&
    `${quote(pattern)} is not a subject pattern. Write it like "CN=*.partner.example, O=Partner".`,
);

const dedupe = z.union([z.literal(false), checkedString((text) => text !== 'body' && selectorProblem(text))], {
  error: ({ input }) => `${quote(input)} is not allowed here. Give a selector such as body.id, or body, or false.`,
});

const rateLimit = z.strictObject({
  perMinute: z
    .int()
    .min(1)
    .max(30_000)
    .describe('How many verified requests are allowed in a minute, for each value of rateLimit.by.'),
  by: checkedString((text) => text !== 'ip' && selectorProblem(text), notOneSelector)
    .default('ip')
    .describe("What to count requests by: ip for the sender's address, or a selector."),
});

const split = z.strictObject({
  items: checkedString(
    (text) =>
      !/^body(\.[^.]+)*$/.test(text) &&
      `${quote(text)} is not in the body. Write it like body.records, or body if the body is the array.`,
  ).describe('Where the array is in the request, such as body.records, or body if the whole body is the array.'),
  size: z.int().min(1).max(MAX_CHUNK_SIZE).default(50).describe('The number of items in each chunk.'),
  targetSeconds: z
    .number()
    .positive()
    .max(840)
    .optional()
    .describe(
      'Adapts the size so that a chunk takes about this long. 30 suits n8n, whose Code nodes stop after 60 seconds.',
    ),
});

export const MAX_BURST_SECONDS = 86_400;

/** People try `debounce: 10` and `batch: true`. */
function wrongBurstType(key: string, numberKey: string): z.core.$ZodErrorMap {
  return ({ code, input }) => {
    if (code !== 'invalid_type') return undefined;
    const problem = input === null ? 'this is empty.' : `${quote(input)} is not a set of keys and values.`;
    if (input === false) return `${problem} To turn ${key} off, remove the key.`;
    const example = `${key}: { by: body.id, ${numberKey}: ${typeof input === 'number' ? input : 10} }`;
    // A debounce with no `by` lets unrelated events replace each other, so it is not suggested.
    return `${problem} Write it like "${example}"${key === 'batch' ? ', or "batch: {}" for the defaults' : ''}.`;
  };
}

const burstKeys = {
  by: selector
    .optional()
    .describe(
      "A selector. Each of its values has bursts of its own, and an event that lacks the value is sent alone. By default, all of the route's events belong together.",
    ),
  seconds: z
    .number()
    .min(0.1)
    .max(3600)
    .optional()
    .describe(`A burst ends after this long with no new event. The default is ${BURST_DEFAULTS.seconds}.`),
  maxSeconds: z
    .number()
    .min(0.1)
    .max(MAX_BURST_SECONDS)
    .optional()
    .describe(
      `A burst ends this long after its first event at the latest. The default is ${BURST_DEFAULTS.maxSecondsPerSecond} times seconds.`,
    ),
};

const batchKeys = {
  ...burstKeys,
  size: z
    .int()
    .min(1)
    .max(MAX_BATCH_SIZE)
    .optional()
    .describe(`The most events in one call. A full batch is sent at once. The default is ${BURST_DEFAULTS.size}.`),
};

const debounce = z.strictObject(burstKeys, { error: wrongBurstType('debounce', 'seconds') });
const batch = z.strictObject(batchKeys, { error: wrongBurstType('batch', 'size') });

/** A route with `triggers` needs no target, and its `to` is then an empty list. */
const targets = z.preprocess(
  (value) => (Array.isArray(value) && value.length === 0 ? undefined : value),
  oneOrMore(target, 500).default([]),
) as unknown as z.ZodDefault<z.ZodType<z.output<typeof target>[], z.input<typeof target> | z.input<typeof target>[]>>;

const routeKeys = schemeSchema.extend({
  also: schemeSchema.optional().describe('A second verification scheme, which every request must also pass.'),
  disabled: z.boolean().optional().describe('Makes the route answer 404, as if it did not exist.'),
  owner: z
    .string()
    .optional()
    .describe("The name of one of the owners. That team gets the route's alarms, and `--owner` selects the route."),
  workflowUrl: anyUrl('https://n8n.example.com/workflow/abc')
    .optional()
    .describe("The URL of the workflow in n8n's editor. The console links to it, and the gateway never calls it."),
  aliases: aliasesSchema
    .optional()
    .describe(
      'More public paths for an async or sync route, such as /webhook/orders, so that its senders keep their URL. A segment such as :id gives the path parameter of that name.',
    ),
  mode: z
    .enum(['async', 'sync', 'proxy'])
    .default('async')
    .describe(
      "async stores the event and answers at once. sync stores the event and returns n8n's answer. proxy passes requests to n8n and stores nothing.",
    ),
  to: targets.describe(
    'The workflows that get the events: a path, a target or a list of targets. On a proxy route, the path prefixes that requests may reach. It is required, unless the route has triggers.',
  ),
  triggers: triggersSchema
    .optional()
    .describe(
      "For a proxy route: verifies and stores the events of n8n's own trigger nodes, in the workflows that have a tag.",
    ),
  deadlineSeconds: z
    .number()
    .min(0.1)
    .max(27)
    .optional()
    .describe(
      "For sync and proxy routes: how long the sender waits for n8n's answer, from the request's arrival. The default depends on the provider.",
    ),
  placeholder: z
    .string()
    .min(1)
    .max(2000)
    .optional()
    .describe('For sync routes: the message that a chat user sees when the answer is late.'),
  acknowledge: acknowledgeSchema
    .optional()
    .describe("The reply to a stored event, and a sync route's fallback. Use it if the sender needs a certain reply."),
  responseHeaders: oneOrMore(headerName.toLowerCase())
    .optional()
    .describe('Additional response headers that the gateway passes from n8n to the sender.'),
  idempotency: z
    .enum(['optional', 'required'])
    .optional()
    .describe(
      'Runs the workflow once for each Idempotency-Key header, and says whether that header is required. An async route then answers 202 with a status URL.',
    ),
  waitFor: z
    .enum(['response', 'execution'])
    .optional()
    .describe(
      "When a delivery counts as finished: when n8n responds, which is the default, or when the workflow's execution ends.",
    ),
  orderBy: selector
    .optional()
    .describe(
      'A selector. Events that have the same value for it reach n8n one at a time, in the order in which they were accepted.',
    ),
  split: split
    .optional()
    .describe('Splits an array in the body into chunks, and delivers each chunk in a separate call.'),
  debounce: debounce
    .optional()
    .describe(
      'Delivers only the last event of a burst, unchanged. The other events end as superseded, so give it a by unless the route has only one subject. It is for async routes, and for the triggers of a proxy route.',
    ),
  batch: batch
    .optional()
    .describe(
      'Delivers every event of a burst in one call, oldest first. The call is a POST of JSON. It is for async routes.',
    ),
  dedupe: dedupe
    .optional()
    .describe(
      "How to recognise a duplicate: by a selector's value, by identical bytes (body), or never (false). The default is the provider's event id.",
    ),
  contentTypes: oneOrMore(contentType)
    .optional()
    .describe('The media types that the route accepts. By default, it accepts any type.'),
  allowIps: addressRanges.optional().describe('The only addresses or CIDR ranges that may call the route.'),
  denyIps: addressRanges
    .optional()
    .describe('Addresses or CIDR ranges that may not call the route, even if allowIps includes them.'),
  clientCertificate: z
    .strictObject({
      subject: oneOrMore(subjectPattern).describe(
        'Patterns such as "CN=*.partner.example, O=Partner". The certificate\'s subject must match one of them.',
      ),
    })
    .optional()
    .describe('Requires a client certificate.'),
  schema: payloadSchema.optional().describe('A JSON Schema (2020-12) that the body must satisfy.'),
  rateLimit: rateLimit.optional().describe('Limits the rate of requests. A request above the limit gets 429.'),
  expectEveryHours: z
    .number()
    .positive()
    .max(366 * 24)
    .optional()
    .describe('If the route accepts no request for this long, `status` fails and the SilentRoutes alarm goes off.'),
  methods: oneOrMore(z.enum(['GET', 'HEAD', 'POST', 'PUT', 'PATCH', 'DELETE', 'OPTIONS']))
    .optional()
    .describe(
      'The HTTP methods that the route accepts. The default is POST. A proxy route by default also accepts GET, HEAD and OPTIONS, and DELETE if it serves MCP.',
    ),
  cors: corsSchema
    .optional()
    .describe('Lets web pages on other origins call the route. The gateway answers preflight requests itself.'),
  answerProbes: z
    .boolean()
    .optional()
    .describe(
      'Answers a GET or HEAD request with an empty 200, and stores nothing. Use it for a sender that checks the URL before saving it.',
    ),
  maxBodyBytes: z
    .int()
    .min(0)
    .max(MAX_BODY_BYTES)
    .default(MAX_BODY_BYTES)
    .describe('The largest body that the route accepts. A larger body gets 413.'),
});

export const routeSchema = routeKeys.refine(({ to, triggers }) => triggers !== undefined || to?.length !== 0, {
  path: ['to'],
  error: 'this is missing. Add it, such as "to: /webhook/orders".',
  when: ({ value }) => isContainer(value),
});

export type RouteProps = z.input<typeof routeSchema>;
export type ParsedRoute = z.output<typeof routeSchema>;

export function defaultMethods(
  { mode, to }: Pick<RouteSpec, 'mode'> & { readonly to: readonly { path: string; destination?: string }[] },
  context: RouteContext,
): NonNullable<ParsedRoute['methods']> {
  if (mode !== 'proxy') return ['POST'];
  // An MCP client ends its session with DELETE.
  const servesMcp = to.some((target) => isMcp(prefixIn(target.path, endpointsFor(target, context))));
  return servesMcp ? ['GET', 'HEAD', 'POST', 'OPTIONS', 'DELETE'] : ['GET', 'HEAD', 'POST', 'OPTIONS'];
}
