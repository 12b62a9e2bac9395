// Says what a change to a route means for the deliveries that it has already accepted. A delivery keeps the target and
// the job or burst that it was given when its event arrived, until an operator reroutes it.
import { isDeepStrictEqual } from 'node:util';
import { isBatched } from '../../../lambda/model/burst/batch.js';
import { burstRuleOf } from '../../../lambda/model/burst/burst.js';
import type { Delivery } from '../../../lambda/model/delivery/delivery.js';
import { groupSelectorOf, lacksTarget, type RouteSpec, type Target } from '../../../lambda/model/routing/route.js';
import type { Store } from '../../../lambda/store/store.js';
import type { CommandLine } from '../../command-line.js';
import { caselessSelector } from '../../config/fields.js';
import { backlogOfRoute, loadMatching, type RouteBacklog, type Sample } from '../../store/route-backlog.js';
import { pluralise } from '../counting.js';
import { isSamePlace, targetName } from './route-differences.js';

export interface Effect {
  readonly message: string;
  /** A command that shows the deliveries concerned. */
  readonly command?: CommandLine;
}

type Samples = Readonly<Record<'pending' | 'dead', Sample<unknown>>>;

const mayHaveAny = ({ found, isComplete }: Sample<unknown>): boolean => found.length > 0 || !isComplete;

function amountOf({ found, isComplete }: Sample<unknown>, one: string, many?: string): string {
  if (isComplete) return pluralise(found.length, one, many);
  return found.length > 0
    ? `at least ${pluralise(found.length, one, many)}`
    : `an unknown number of ${many ?? `${one}s`}`;
}

/** Returns undefined if there are none. */
function deliveriesIn(samples: Samples): string | undefined {
  const amounts = (['pending', 'dead'] as const)
    .filter((state) => mayHaveAny(samples[state]))
    .map((state) => amountOf(samples[state], `${state} delivery`, `${state} deliveries`));
  return amounts.join(' and ') || undefined;
}

function atTarget({ pending, dead }: RouteBacklog, target: Target): string | undefined {
  const narrowed = (sample: RouteBacklog['dead']): Sample<unknown> => ({
    ...sample,
    found: sample.found.filter((entry) => isSamePlace(entry, target)),
  });
  return deliveriesIn({ pending: narrowed(pending), dead: narrowed(dead) });
}

function* removalEffects({ pending, dead }: RouteBacklog): Generator<string> {
  if (mayHaveAny(pending))
    yield `The route has ${amountOf(pending, 'pending delivery', 'pending deliveries')}. Pending deliveries are still sent to their targets, unless you cancel them.`;
  if (mayHaveAny(dead))
    yield `The route has ${amountOf(dead, 'dead delivery', 'dead deliveries')}. Dead deliveries stay listed. You can replay or cancel them, but you cannot reroute them without the route.`;
}

const changesBatching = (before: RouteSpec, after: RouteSpec): boolean => !before.batch !== !after.batch;

async function* batchingEffects(store: Store, backlog: RouteBacklog, after: RouteSpec): AsyncGenerator<string, void> {
  const hasOldForm = (delivery: Delivery): boolean => isBatched(delivery) === !after.batch;
  const deliveries = deliveriesIn({
    pending: await loadMatching(store, backlog.pending, hasOldForm),
    dead: await loadMatching(store, backlog.dead, hasOldForm),
  });
  if (deliveries)
    yield `The route has ${deliveries}. Such deliveries are still sent ${after.batch ? 'one by one' : 'in batches'} until you reroute them.`;
}

/** If any of this changes, new events join other ordering groups than those that wait. */
function burstGroupingOf(route: RouteSpec): unknown {
  const rule = burstRuleOf(route);
  return rule && [rule.kind, caselessSelector(groupSelectorOf(route) ?? '')];
}

/** Returns what a change to `debounce` or `batch` means for pending deliveries, if there is such a change. */
function burstEffect(before: RouteSpec, after: RouteSpec): string | undefined {
  if (!isDeepStrictEqual(burstGroupingOf(before), burstGroupingOf(after)))
    return 'New events do not wait behind pending deliveries from before this change, so an older event can reach n8n after a newer one.';
  if (!isDeepStrictEqual(burstRuleOf(before), burstRuleOf(after)))
    return 'A burst that is open keeps the old settings, and takes in new events until it ends.';
  return undefined;
}

async function* editEffects(
  store: Store,
  backlog: RouteBacklog,
  before: RouteSpec,
  after: RouteSpec,
): AsyncGenerator<string, void> {
  for (const old of changedTargets(before, after)) {
    const deliveries = atTarget(backlog, old);
    if (!deliveries) continue;
    const remedy =
      after.mode === 'proxy'
        ? 'A proxy route cannot reroute them'
        : 'A reroute after this change moves them, and cancels any that no target matches';
    yield lacksTarget(after, old)
      ? `The old target ${targetName(old)} has ${deliveries}. Such deliveries are still sent or replayed to that target. ${remedy}.`
      : `${targetName(old)} has ${deliveries}. Such deliveries keep the old auth and content type until you reroute them.`;
  }
  if (changesBatching(before, after)) yield* batchingEffects(store, backlog, after);
  const ofBursts = burstEffect(before, after);
  if (ofBursts && mayHaveAny(backlog.pending))
    yield `The route has ${amountOf(backlog.pending, 'pending delivery', 'pending deliveries')}. ${ofBursts}`;
  if (!before.split || after.split) return;
  const isJob = ({ job }: Delivery): boolean => job !== undefined;
  const unfinished = await loadMatching(store, backlog.pending, isJob);
  if (mayHaveAny(unfinished))
    yield `The route has ${amountOf(unfinished, 'unfinished job')}. Such a job is still sent in chunks, although new events will be sent whole.`;
  const dead = await loadMatching(store, backlog.dead, isJob);
  if (mayHaveAny(dead))
    yield `The route has ${amountOf(dead, 'dead job')}. A replay continues such a job in chunks from where it stopped, although new events will be sent whole.`;
}

/** Returns the old targets that would not be called in the same way any more. */
function changedTargets(before: RouteSpec, after: RouteSpec): Target[] {
  const callOf = ({ destination, path, auth, contentType }: Target): unknown => [destination, path, auth, contentType];
  return before.to.filter((old) => !after.to.some((target) => isDeepStrictEqual(callOf(target), callOf(old))));
}

export async function backlogEffects(
  store: Store,
  name: string,
  before: RouteSpec,
  after: RouteSpec | undefined,
): Promise<Effect[]> {
  const keepsForm = after && (after.split || !before.split) && !burstEffect(before, after);
  if (keepsForm && changedTargets(before, after).length === 0) return [];
  const backlog = await backlogOfRoute(store, name);
  const messages = new Set<string>();
  for await (const message of after ? editEffects(store, backlog, before, after) : removalEffects(backlog))
    messages.add(message);
  if (!after && messages.size === 0) return [{ message: 'The route has no pending or dead deliveries.' }];
  // One command lists them all, so only the last effect has it.
  return [...messages].map((message, index) => ({
    message,
    command: index === messages.size - 1 ? ['deliveries', 'list', '--route', name] : undefined,
  }));
}
