// Says what a change to a route does to the requests that arrive after it.
import { isDeepStrictEqual } from 'node:util';
import { aliasesOf } from '../../../lambda/model/routing/aliases.js';
import { type ConditionalTarget, groupSelectorOf, type RouteSpec } from '../../../lambda/model/routing/route.js';
import { readsBody } from '../../../lambda/model/routing/selector.js';
import { caselessSelector } from '../../config/fields.js';
import { schemeSchema } from '../../config/routes/scheme-schema.js';
import { changedKeys, describeCondition, targetName } from './route-differences.js';
import { type ExampleEvent, unmatchedEvent } from './unmatched-event.js';

const VERIFICATION_KEYS = [...Object.keys(schemeSchema.shape), 'also'];

export function describeEvent(event: ExampleEvent): string {
  const facts = event.map(([selector, value]) => {
    if ('equals' in value) return describeCondition(selector, [value.equals]);
    return value.prefix
      ? describeCondition(selector, { prefix: [value.prefix] })
      : `${selector} has a value that no target names`;
  });
  return facts.join(' and ');
}

function* droppedEvents(old: ConditionalTarget, targets: RouteSpec['to']): Generator<string> {
  const conditionsOf = (some: RouteSpec['to']): ConditionalTarget['when'][] => some.map(({ when }) => when);
  // A target's conditions read the body under that target's content type.
  const readsAlike = ({ when = {}, contentType }: ConditionalTarget): boolean =>
    contentType === old.contentType || !Object.keys(when).some(readsBody);
  const event = unmatchedEvent(old.when, conditionsOf(targets));
  const events = `Events that now go to ${targetName(old)}`;
  if (event === 'unknown') yield `${events} may be dropped. The conditions are too many to check that.`;
  else if (event)
    yield `Events will be dropped. For example, an event where ${describeEvent(event)} now goes to ${targetName(old)}, but no target will match it.`;
  else if (unmatchedEvent(old.when, conditionsOf(targets.filter(readsAlike))))
    yield `${events} may be dropped, because conditions will read their bodies as another content type.`;
}

function* closedPrefixes(old: ConditionalTarget, targets: RouteSpec['to']): Generator<string> {
  const asFolder = (path: string): string => path.replace(/\/?$/, '/');
  if (!targets.some(({ path }) => asFolder(old.path).startsWith(asFolder(path))))
    yield `Requests for paths under ${old.path} will get 404, unless another target covers them.`;
}

/** An alias that is only spelled differently is the same path, and its senders notice nothing. */
function* aliasEffects(before: RouteSpec, after: RouteSpec): Generator<string> {
  const onlyIn = (one: RouteSpec, other: RouteSpec): string[] => {
    const kept = new Set(aliasesOf(other).map(({ pattern }) => JSON.stringify(pattern)));
    return aliasesOf(one).flatMap(({ path, pattern }) => (kept.has(JSON.stringify(pattern)) ? [] : path));
  };
  for (const path of onlyIn(before, after))
    yield `The alias ${path} is removed, so requests to that path will no longer reach this route.`;
  for (const path of onlyIn(after, before)) yield `The alias ${path} is added, so the route also takes requests there.`;
}

function* burstEffects(before: RouteSpec, after: RouteSpec): Generator<string> {
  if (after.debounce && !before.debounce)
    yield 'Only the last event of a burst will be delivered. The others will be superseded.';
  const [oldBy, by] = [before, after].map((route) => caselessSelector(groupSelectorOf(route) ?? ''));
  if (oldBy && oldBy !== by && before.debounce && after.debounce)
    yield 'Events that were kept apart can now replace each other, and the replaced ones will never run.';
  if (oldBy && oldBy !== by && before.batch && after.batch)
    yield 'A batch can now mix events that were kept apart, which a workflow may not expect.';
  if (after.batch && !before.batch)
    yield "The route's workflows will get a POST with a list of items, and no longer the sender's request.";
  if (before.batch && !after.batch)
    yield "The route's workflows will get the sender's request, and no longer a list of items.";
}

export function requestEffects(before: RouteSpec, after: RouteSpec | undefined): string[] {
  const effects = (!after || after.disabled) && !before.disabled ? ["The route's senders will get 404."] : [];
  effects.push(...aliasEffects(before, after ?? { ...before, aliases: [] }));
  if (!after) return effects;
  effects.push(...burstEffects(before, after));
  const verification = changedKeys(before, after).filter((key) => VERIFICATION_KEYS.includes(key));
  if (verification.length > 0)
    effects.push(
      `This changes how requests are verified (${verification.join(', ')}). The sender's requests will be refused unless they fit the new settings.`,
    );
  // An old target whose conditions are still there loses nothing, which spares most of the search.
  const isKept = ({ when, contentType }: ConditionalTarget): boolean =>
    after.to.some((target) => isDeepStrictEqual([target.when, target.contentType], [when, contentType]));
  const narrowed = before.to.filter((old) => !isKept(old));
  if (after.mode !== 'proxy') effects.push(...narrowed.flatMap((old) => [...droppedEvents(old, after.to)]));
  else if (before.mode === 'proxy') effects.push(...before.to.flatMap((old) => [...closedPrefixes(old, after.to)]));
  else effects.push('A proxy route stores nothing, so a request that n8n does not take will not be retried.');
  return [...new Set(effects)];
}
