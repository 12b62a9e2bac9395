// These rules check a route's `debounce` and `batch` against its other keys.
import { burstRuleOf } from '../../../lambda/model/burst/burst.js';
import { type EndpointName, prefixIn } from '../../../lambda/model/routing/endpoints.js';
import { SECOND } from '../../../lambda/model/time.js';
import { SLASH_COMMAND_LIFETIME } from '../../../lambda/providers/senders/slack.js';
import { caselessSelector } from '../fields.js';
import { type Problem, quote } from '../problems.js';
import { endpointsFor, type RouteContext } from './route-context.js';
import type { ParsedRoute } from './route-schema.js';

type Kind = 'debounce' | 'batch';

const SLASH_COMMAND_SECONDS = SLASH_COMMAND_LIFETIME / SECOND;

const FORM = "belongs to a form, which takes one person's fields";
const WAITING_RUN = 'resumes a waiting run, which takes one call';

/** A stored route cannot reach an MCP server at all, and target-rules.ts says so. */
const TAKES_NO_BATCH: Readonly<Partial<Record<EndpointName | 'approval', string>>> = {
  form: FORM,
  formTest: FORM,
  formWait: FORM,
  webhookWait: WAITING_RUN,
  approval: WAITING_RUN,
};

export function* burstProblems(route: Partial<ParsedRoute>, context: RouteContext): Generator<Problem> {
  for (const kind of ['debounce', 'batch'] as const) {
    if (!route[kind]) continue;
    const conflict = conflictOf(kind, route);
    if (conflict) yield { path: [kind], message: conflict };
    else yield* kind === 'batch' ? batchProblems(route, context) : debounceProblems(route);
    yield* sharedProblems(kind, route);
    yield* slashCommandProblems(kind, route);
  }
}

/** Returns the reason that the route cannot have this key at all, if there is one. */
function conflictOf(kind: Kind, { mode, triggers, split, debounce }: Partial<ParsedRoute>): string | undefined {
  if (mode === 'sync')
    return `each sender on a sync route waits for the answer to its own event, and ${kind} makes one call for many events. Remove the key, or use "mode: async" and have the workflow send its answer.`;
  if (mode === 'proxy' && !triggers)
    return 'a proxy route stores nothing, so it cannot hold events back. Remove the key, or use "mode: async".';
  if (mode === 'proxy' && kind === 'batch')
    return 'a trigger node takes one event as its sender wrote it, and cannot read a batch. Use "debounce" here, or give the sender a route of its own that leads to a Webhook node.';
  if (split)
    return `"split" turns one event into many calls, and ${kind} turns many events into one call. Remove one of the two keys.`;
  if (kind === 'batch' && debounce)
    return '"debounce" delivers only the last event of a burst, and batch delivers every event. Remove one of the two keys.';
  return undefined;
}

function* sharedProblems(kind: Kind, route: Partial<ParsedRoute>): Generator<Problem> {
  const { by, seconds, maxSeconds } = route[kind] ?? {};
  const { orderBy, dedupe } = route;
  if (orderBy) {
    const fix = by ? 'Remove the key.' : `Remove the key, and add "by: ${orderBy}" to ${kind}.`;
    yield { path: ['orderBy'], message: `${kind} already keeps events with the same "by" value in order. ${fix}` };
  }
  if (seconds !== undefined && maxSeconds !== undefined && maxSeconds < seconds) {
    const message = `${maxSeconds} is less than "seconds", so every burst would end before it had been quiet for that long. Give at least ${seconds}, or lower "seconds".`;
    yield { path: [kind, 'maxSeconds'], message };
  }
  if (by && dedupe && caselessSelector(by) === caselessSelector(dedupe)) {
    const message = `${quote(dedupe)} is also ${kind}.by, so only the first event with each value is kept, and the later ones are dropped as duplicates. Remove the key, or select a value that differs from event to event.`;
    yield { path: ['dedupe'], message, warning: true };
  }
}

function* debounceProblems({ debounce, triggers }: Partial<ParsedRoute>): Generator<Problem> {
  if (debounce?.by) return;
  const [event, example] = triggers ? ['event of a trigger', 'body.message.chat.id'] : ['event', 'body.id'];
  const message = `with no "by", any ${event} replaces the one before it, even if the two are about different chats or records. That is right only if the route has one subject, such as a site to rebuild. Otherwise, add a selector such as "by: ${example}".`;
  yield { path: ['debounce'], message, warning: true };
}

function* slashCommandProblems(kind: Kind, route: Partial<ParsedRoute>): Generator<Problem> {
  const longest = burstRuleOf({ [kind]: route[kind] })?.maxSeconds ?? 0;
  if (route.provider !== 'slack' || longest < SLASH_COMMAND_SECONDS) return;
  const message = `a burst can last ${longest} seconds, but a slash command expires after ${SLASH_COMMAND_SECONDS} seconds, and is then not delivered. If the route takes slash commands, set "maxSeconds" well below that, or give them a route of their own.`;
  yield { path: [kind], message, warning: true };
}

function* batchProblems({ methods, to = [] }: Partial<ParsedRoute>, context: RouteContext): Generator<Problem> {
  if (methods && !methods.includes('POST')) {
    const message = `the route takes only ${methods.join(' and ')}, but a batch always reaches the workflow as a POST. Make sure that the workflow's node listens for POST. To end this warning, add POST here.`;
    yield { path: ['methods'], message, warning: true };
  }
  for (const [index, target] of to.entries()) {
    const prefix = prefixIn(target.path, endpointsFor(target, context));
    const reason = prefix && TAKES_NO_BATCH[prefix.name];
    if (!reason) continue;
    const message = `${quote(target.path)} ${reason}, and not a batch of events. Use the path of a Webhook node, or remove "batch".`;
    yield { path: ['to', index, 'path'], message, warning: true };
  }
}
