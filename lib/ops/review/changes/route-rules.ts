// What a change to each key of a route does. target-changes.ts compares `to`, and path-changes.ts the public paths.
import { burstRuleOf } from '../../../../lambda/model/burst/burst.js';
import { subjectMatches } from '../../../../lambda/model/http/certificate-subject.js';
import { groupSelectorOf, PROBE_METHODS, type RouteSpec } from '../../../../lambda/model/routing/route.js';
import { readsBody } from '../../../../lambda/model/routing/selector.js';
import { danger, remark } from './change.js';
import { byAddresses, byAmount, byMembers, byPresence } from './direction.js';
import { type Consequences, harmless, type Rule, type Rules } from './key-rules.js';
import { MUST_FIT, OTHER_SENDER_SECRET, SCHEME_RULES } from './scheme-rules.js';

const ADDRESSES_ADMITTED = danger('verification', 'Addresses that were refused can now call.');
const ADDRESSES_REFUSED = danger('events', 'Addresses that could call are now refused.');
export const allowedAddresses = byAddresses({
  unset: 'everything',
  wider: ADDRESSES_ADMITTED,
  narrower: ADDRESSES_REFUSED,
});
export const deniedAddresses = byAddresses({
  unset: 'nothing',
  wider: ADDRESSES_REFUSED,
  narrower: ADDRESSES_ADMITTED,
});

export const TRIGGERS_STRANDED = danger(
  'deliveries',
  'Waiting deliveries to the trigger nodes that are no longer served cannot be sent. They are retried for retry.horizonHours, and are then dead.',
);

const RATE_LIMITED = danger('events', 'Requests that were accepted can now get 429, and not every sender retries.');
const PAGES_REFUSED = danger('events', 'Browsers refuse calls from web pages that they allowed.');
const NOT_AN_ARRAY = danger(
  'events',
  'A body with no array at split.items is refused, and workflows get it in chunks.',
);
const otherReply = (): Consequences => remark('Senders get another reply to a stored event.');

const OVERTAKING = 'An event that is already waiting can reach n8n after a newer one.';
const OPEN_BURST = 'A burst that is open keeps the old settings, and takes in new events until it ends.';

/** For a burst's `by`. Without the key all events belong together, so adding it can only keep events apart. */
function byGrouping(mixing: string): Rule<RouteSpec> {
  const mixes = danger('events', `${mixing} ${OVERTAKING}`);
  return byPresence({
    added: remark(
      `Each value now has bursts of its own, and an event that lacks the value is sent alone. ${OVERTAKING}`,
    ),
    changed: mixes,
    removed: mixes,
  });
}

function debounceTiming(key: 'seconds' | 'maxSeconds'): Rule<RouteSpec> {
  return (before, after) =>
    remark(
      (burstRuleOf(after)?.[key] ?? 0) > (burstRuleOf(before)?.[key] ?? 0)
        ? `Bursts can get longer, so events wait longer and more of them are superseded. ${OPEN_BURST}`
        : OPEN_BURST,
    );
}

function modeConsequences({ mode: old }: RouteSpec, { mode }: RouteSpec): Consequences {
  if (mode === 'proxy')
    return [
      danger('url', "The route's URL no longer ends in /webhook, but in the workflow's own path."),
      danger('events', 'A proxy route stores nothing, so a request that n8n does not take is not retried.'),
    ];
  if (old === 'proxy') return danger('url', "The route's URL now ends in /webhook, and its other paths answer 404.");
  return mode === 'sync'
    ? danger('url', "The URL now keeps the sender waiting for the workflow's answer.")
    : danger('url', "The URL now answers at once, so the sender no longer gets the workflow's answer.");
}

function dedupeConsequences(_before: RouteSpec, { dedupe }: RouteSpec): Consequences {
  if (dedupe === false)
    return danger('verification', 'Duplicates are no longer recognised, so a retry or a captured request runs again.');
  return [
    dedupe !== undefined &&
      dedupe !== 'body' &&
      !readsBody(dedupe) &&
      danger('verification', "If the event's id is not signed, a captured request can be sent again with a new id."),
    danger(
      'events',
      'Events get their id in another way. Two events with the same id count as one, and a retry of an event from before the deploy can be delivered again.',
    ),
  ];
}

function idempotencyConsequences({ idempotency: old }: RouteSpec, { idempotency }: RouteSpec): Consequences {
  if (idempotency === 'required') return danger('events', 'A request without a valid Idempotency-Key is refused.');
  if (!idempotency)
    return danger('verification', 'Idempotency-Key is ignored, so a request that is repeated can run again.');
  return old
    ? danger('verification', 'A request needs no Idempotency-Key any more, so one that is repeated can run again.')
    : danger('events', 'A request with an invalid Idempotency-Key is refused, and one with a used key is a duplicate.');
}

const UNVERIFIED_ADMITTED = danger(
  'verification',
  "Requests for trigger nodes that cannot be verified now reach n8n, so only a node's own check keeps forgeries out.",
);
const UNVERIFIED_REFUSED = danger('events', 'Requests for trigger nodes that cannot be verified are now refused.');

function unverifiedConsequences(before: RouteSpec, after: RouteSpec): Consequences {
  if (before.triggers?.unverified === 'refuse') return UNVERIFIED_ADMITTED;
  if (after.triggers?.unverified === 'refuse') return UNVERIFIED_REFUSED;
  return (
    after.triggers?.unverified === 'proxy' &&
    danger('events', 'Unverified requests are no longer stored, so one that n8n does not take is not retried.')
  );
}

const otherTriggers = (): Consequences => [
  danger('url', 'Other workflows are served, so the URLs of the trigger nodes that are served now can answer 404.'),
  TRIGGERS_STRANDED,
];

const ALSO_RULES = Object.entries(SCHEME_RULES).map(([key, rule]): [string, Rule<RouteSpec>] => [
  `also.${key}`,
  (before, after, context) => before.also && after.also && rule(before.also, after.also, context),
]);

export const ROUTE_RULES: Rules<RouteSpec> = {
  ...SCHEME_RULES,
  provider: (before, after, context) =>
    after.provider === 'none' && (after.also?.provider ?? 'none') === 'none'
      ? danger(
          'verification',
          'Requests are no longer verified, so anyone who can reach the URL can run the workflows.',
        )
      : SCHEME_RULES.provider?.(before, after, context),
  also: byPresence({
    added: MUST_FIT,
    removed: danger('verification', 'Requests no longer have to pass the second verification scheme.'),
  }),
  ...Object.fromEntries(ALSO_RULES),

  disabled: byAmount({
    higher: danger('url', 'The route is disabled, so its senders get 404.'),
    lower: remark('The route is enabled, so it takes requests again.'),
  }),
  mode: modeConsequences,
  aliases: harmless,
  methods: byMembers({ unset: 'nothing', narrower: danger('url', 'A method that the route took now gets 405.') }),
  answerProbes: ({ methods }, { answerProbes }) =>
    answerProbes
      ? methods.some((method) => PROBE_METHODS.includes(method)) &&
        danger('events', 'GET and HEAD requests now get an empty 200, and are not delivered.')
      : danger('url', 'A sender that checks the URL with GET or HEAD no longer gets an empty 200.'),

  triggers: (_before, { triggers }) =>
    triggers
      ? [
          remark('The trigger nodes of the workflows with this tag become public.'),
          triggers.unverified !== 'refuse' && UNVERIFIED_ADMITTED,
        ]
      : [danger('url', "The gateway no longer serves the URLs of n8n's trigger nodes."), TRIGGERS_STRANDED],
  'triggers.tag': otherTriggers,
  'triggers.destination': otherTriggers,
  'triggers.unverified': unverifiedConsequences,
  'triggers.secrets.*': (before, after, context) => {
    if (context.values.after !== undefined) return OTHER_SENDER_SECRET(before, after, context);
    return after.triggers?.unverified === 'refuse' ? UNVERIFIED_REFUSED : UNVERIFIED_ADMITTED;
  },

  allowIps: allowedAddresses,
  denyIps: deniedAddresses,
  clientCertificate: (_before, { clientCertificate }, { gateways }) =>
    clientCertificate
      ? [
          gateways.after.aws?.mutualTls && danger('url', "The route's URL moves to the domain in aws.mutualTls."),
          danger('events', 'A request without a matching client certificate is refused.'),
        ]
      : danger('verification', 'No client certificate is required any more.'),
  'clientCertificate.subject': byMembers({
    unset: 'everything',
    covers: subjectMatches,
    wider: danger('verification', 'Client certificates that were refused are now accepted.'),
    narrower: danger('events', 'Client certificates that were accepted can now be refused.'),
  }),
  maxBodyBytes: byAmount({ lower: danger('events', 'A body above the lower limit now gets 413.') }),
  contentTypes: byMembers({
    unset: 'everything',
    covers: (outer, inner) => outer === inner || (outer.endsWith('/*') && inner.startsWith(outer.slice(0, -1))),
    narrower: danger('events', 'Content types that were accepted now get 415.'),
  }),
  schema: byPresence({
    added: danger('events', 'A body that does not satisfy the schema is refused.'),
    changed: danger('events', 'The schema changes, so it may refuse bodies that it accepted, or accept others.'),
    removed: danger('verification', 'Bodies are no longer checked against a schema.'),
  }),
  rateLimit: byPresence({
    added: RATE_LIMITED,
    removed: danger('verification', "The rate of the route's requests is no longer limited."),
  }),
  'rateLimit.perMinute': byAmount({ lower: RATE_LIMITED }),
  'rateLimit.by': () => RATE_LIMITED,

  // By default, n8n lets any page call a proxy route.
  cors: ({ mode }, { cors }) => (cors ? mode === 'proxy' && !cors.origins.includes('*') : true) && PAGES_REFUSED,
  'cors.origins': byMembers({
    unset: 'nothing',
    covers: (outer, inner) => outer === '*' || outer === inner,
    wider: remark("Pages on more origins can read the route's answers."),
    narrower: PAGES_REFUSED,
  }),
  'cors.headers': byMembers({ unset: 'everything', narrower: PAGES_REFUSED }),
  'cors.exposeHeaders': harmless,
  'cors.maxAgeSeconds': harmless,

  dedupe: dedupeConsequences,
  idempotency: idempotencyConsequences,
  orderBy: (_before, after) =>
    remark(
      !groupSelectorOf(after) && !burstRuleOf(after)
        ? 'New events are no longer delivered in order.'
        : 'New events are ordered by this value, and can overtake the deliveries that are already waiting.',
    ),
  split: byPresence({
    added: NOT_AN_ARRAY,
    removed: remark('New events are sent whole. Jobs that are unfinished are still sent in chunks.'),
  }),
  'split.items': () => NOT_AN_ARRAY,
  'split.size': harmless,
  'split.targetSeconds': harmless,
  debounce: byPresence({
    added: danger(
      'events',
      `Only the last event of a burst is delivered. The others are superseded, and never run. ${OVERTAKING}`,
    ),
    removed: remark(`Every new event is delivered. ${OVERTAKING}`),
  }),
  'debounce.by': byGrouping('Events that were kept apart can now replace each other, and the replaced ones never run.'),
  'debounce.seconds': debounceTiming('seconds'),
  'debounce.maxSeconds': debounceTiming('maxSeconds'),
  batch: byPresence({
    added: danger(
      'events',
      `Workflows get a POST with a list of items in place of the sender's request, so they must be changed to read it. Deliveries that are already waiting are still sent one by one. ${OVERTAKING}`,
    ),
    removed: danger(
      'events',
      `Workflows get each sender's request in place of a list of items, so they must be changed to read it. Deliveries that are already waiting are still sent in batches. ${OVERTAKING}`,
    ),
  }),
  'batch.by': byGrouping('A batch can now mix events that were kept apart, which a workflow may not expect.'),
  'batch.seconds': () => remark(OPEN_BURST),
  'batch.maxSeconds': () => remark(OPEN_BURST),
  'batch.size': () => remark(OPEN_BURST),
  waitFor: (_before, { waitFor }) =>
    remark(
      waitFor === 'execution'
        ? 'A new delivery is finished only when its execution ends.'
        : 'A new delivery is finished when n8n responds, so an execution that fails later is not retried.',
    ),

  acknowledge: otherReply,
  'acknowledge.status': otherReply,
  'acknowledge.contentType': otherReply,
  'acknowledge.body': otherReply,
  deadlineSeconds: (before, after, context) =>
    before.mode === 'proxy' &&
    after.mode === 'proxy' &&
    byAmount({ lower: danger('events', 'A request to a slow workflow fails sooner.') })(before, after, context),
  placeholder: harmless,
  responseHeaders: harmless,
  workflowUrl: harmless,
  expectEveryHours: harmless,
  owner: () => remark("This changes who gets the route's alarms."),
};
