// These rules check how a route's keys fit with each other and with the rest of the gateway. route-schema.ts checks
// each key on its own.
//
// To add a rule, write a generator that yields a `Problem` for each mistake, and call it from `routeProblems`. A key
// that is malformed is absent from the route that a rule sees. List a key that only some modes use in `modeProblems`,
// and a key that holds a selector in `selectorsOf`. Rules for authentication keys go in scheme-rules.ts, rules for targets
// in target-rules.ts, and rules that apply only to routes added at run time in runtime-rules.ts.

import { FORM, MULTIPART } from '../../../lambda/model/http/body.js';
import { parametersOf } from '../../../lambda/model/routing/path-parameters.js';
import { PROBE_METHODS } from '../../../lambda/model/routing/route.js';
import { readsBody } from '../../../lambda/model/routing/selector.js';
import { PROVIDERS } from '../../../lambda/providers/registry.js';
import { type Problem, quote, suggest } from '../problems.js';
import type { Path } from '../tree.js';
import { acknowledgeProblems } from './acknowledge-rules.js';
import { burstProblems } from './burst-rules.js';
import { type RouteContext, reservedSecrets } from './route-context.js';
import type { ParsedRoute } from './route-schema.js';
import { schemeProblems } from './scheme-rules.js';
import { targetProblems } from './target-rules.js';
import { triggerProblems } from './trigger-rules.js';

export function* routeProblems(route: Partial<ParsedRoute>, context: RouteContext): Generator<Problem> {
  yield* schemeProblems(route, reservedSecrets(context));
  for (const problem of route.also ? schemeProblems(route.also, reservedSecrets(context)) : []) {
    yield { ...problem, path: ['also', ...problem.path] };
  }
  yield* modeProblems(route);
  yield* burstProblems(route, context);
  yield* acknowledgeProblems(route);
  yield* authorizationHeaderProblems(route);
  yield* selectorProblems(route);
  yield* bracketProblems(route);
  const { losesRateLimited } = PROVIDERS.get(route.provider ?? '') ?? {};
  if (route.rateLimit && losesRateLimited) {
    const condition = losesRateLimited === 'by-default' ? 'unless you have turned its retries on, ' : '';
    const message = `${condition}${route.provider} does not send an event again after a 429, so every event over the limit is lost. To protect n8n, use the destination's maxConcurrency or ratePerSecond, which only delay events.`;
    yield { path: ['rateLimit'], message, warning: true };
  }
  yield* retryWindowProblems(route);
  yield* targetProblems(route, context);
  yield* triggerProblems(route, context);
  const { owners = [] } = context;
  if (route.owner !== undefined && !owners.includes(route.owner))
    yield { path: ['owner'], message: unknownOwnerMessage(route.owner, owners) };
}

export function unknownOwnerMessage(name: string, owners: readonly string[]): string {
  const fix =
    owners.length > 0 ? suggest(name, owners) : 'The gateway has none. Add it under the top-level key "owners".';
  return `${quote(name)} is not an owner. ${fix}`;
}

/** Some senders keep the first time when they retry. These keys turn off the longer window that allows for that. */
function* retryWindowProblems({
  provider = '',
  toleranceSeconds,
  dedupe,
  to = [],
}: Partial<ParsedRoute>): Generator<Problem> {
  const { window, idIsNonce } = PROVIDERS.get(provider) ?? {};
  if (!window?.retrySeconds || (toleranceSeconds ?? 0) >= window.retrySeconds) return;
  const causes = {
    toleranceSeconds: toleranceSeconds !== undefined,
    dedupe: dedupe !== undefined && dedupe !== 'body' && !(dedupe && readsBody(dedupe)),
    to: !idIsNonce && parametersOf(to).length > 0,
  };
  const [key] = Object.entries(causes).find(([, applies]) => applies) ?? [];
  if (!key) return;
  const message = `${provider} may retry an event with its first time, and with this key the route refuses a retry after ${toleranceSeconds ?? window.toleranceSeconds} s. To take every retry, set "toleranceSeconds: ${window.retrySeconds}".`;
  yield { path: [key], message, warning: true };
}

function* authorizationHeaderProblems(route: Partial<ParsedRoute>): Generator<Problem> {
  const headersByScheme = [route, route.also].map(
    (scheme) =>
      (scheme?.provider &&
        PROVIDERS.get(scheme.provider)?.credentialHeaders?.({ ...scheme, provider: scheme.provider })) ||
      [],
  );
  if (headersByScheme.every((headers) => headers.includes('authorization'))) {
    yield {
      path: ['also', 'provider'],
      message: 'both schemes read the Authorization header, so no request could pass. Move one to another header.',
    };
  }
}

function* selectorProblems(route: Partial<ParsedRoute>): Generator<Problem> {
  const provider = PROVIDERS.get(route.provider ?? '');
  for (const [path, selector] of selectorsOf(route)) {
    // Each trigger has a provider of its own.
    const isForTriggers = route.triggers !== undefined && path[0] === 'debounce';
    if (provider && !isForTriggers && (selector === 'type' || selector === 'channel') && !provider[selector]) {
      yield { path, message: `${route.provider} requests have no ${selector}. Use a body, header or query selector.` };
    }
    const name = /^path\.(.+)/.exec(String(selector))?.[1];
    const names = route.mode === 'proxy' ? [] : parametersOf(route.to ?? []);
    if (name && route.to && !names.includes(name))
      yield { path, message: `${quote(name)} is not a path parameter of this route. ${suggest(name, names)}` };
    const isKey = [route, route.also].some((scheme) => scheme?.query && selector === `query.${scheme.query}`);
    if (isKey) yield { path, message: `${quote(selector)} holds the route's key. Use another selector.` };
  }
}

/** An index or a quoted key, as JavaScript writes them. */
const SUBSCRIPT = /\.?\[(?:(\d+)|"([^".]+)"|'([^'.]+)')\]/g;

/**
 * In a selector, brackets are part of a key's name. Forms do have fields such as `contact[id]` and `leads[add][0][id]`, so
 * a selector with a bare word in brackets is taken to be meant that way.
 */
function* bracketProblems(route: Partial<ParsedRoute>): Generator<Problem> {
  if (route.contentTypes?.every((type) => type === FORM || type === MULTIPART)) return;
  const selectors: [Path, unknown][] = [...selectorsOf(route), [['split', 'items'], route.split?.items]];
  for (const [path, selector] of selectors) {
    if (typeof selector !== 'string' || !readsBody(selector)) continue;
    const dotted = selector.replace(SUBSCRIPT, '.$1$2$3');
    if (dotted === selector || dotted.includes('[')) continue;
    const message = `the brackets in ${quote(selector)} are read as part of a field's name, and do not lead into a list or an object. Write ${quote(dotted)}, unless the sender posts a form whose field has that very name.`;
    yield { path, message, warning: true };
  }
}

function* selectorsOf(route: Partial<ParsedRoute>): Generator<[Path, unknown]> {
  yield [['dedupe'], route.dedupe];
  yield [['orderBy'], route.orderBy];
  yield [['debounce', 'by'], route.debounce?.by];
  yield [['batch', 'by'], route.batch?.by];
  yield [['rateLimit', 'by'], route.rateLimit?.by];
  for (const [index, { when = {} }] of (route.to ?? []).entries()) {
    for (const selector of Object.keys(when)) yield [['to', index, 'when', selector], selector];
  }
}

/** Finds keys that would do nothing in the route's mode or with its provider, and targets that do not suit the mode. */
function* modeProblems(route: Partial<ParsedRoute>): Generator<Problem> {
  const { mode, provider = '' } = route;
  if (!mode || !PROVIDERS.has(provider)) return;
  const ignoredKeys = {
    async: ['deadlineSeconds', 'placeholder'],
    sync: ['orderBy', 'split'],
    proxy: ['placeholder', 'responseHeaders', 'idempotency', 'dedupe', 'orderBy', 'split', 'answerProbes'],
  } as const;
  for (const key of ignoredKeys[mode]) {
    if (route[key] !== undefined)
      yield {
        path: [key],
        message: `${quote(route[key])} has no place in ${mode} mode. Remove the key, or change the mode.`,
      };
  }
  if (route.waitFor === 'execution' && (mode !== 'async' || route.split)) {
    const other =
      mode === 'async'
        ? 'a job needs the count of processed items'
        : `a ${mode} route's sender needs the workflow's own answer`;
    yield {
      path: ['waitFor'],
      message: `the workflow would answer with its execution id, but ${other}. Remove the key.`,
    };
  }
  if (route.idempotency && !PROVIDERS.get(provider)?.isGeneric) {
    yield { path: ['idempotency'], message: `${provider} sends no idempotency key. Remove this, or use "dedupe".` };
  }
  const hidden = route.answerProbes && route.methods?.find((method) => PROBE_METHODS.includes(method));
  if (hidden && mode !== 'proxy') {
    const message = `answerProbes answers every ${hidden} itself, so none is delivered. Remove ${hidden}, or remove answerProbes.`;
    yield { path: ['methods'], message, warning: route.methods?.some((method) => !PROBE_METHODS.includes(method)) };
  }
}
