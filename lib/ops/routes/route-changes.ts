// Every change to an operator's route is first planned, which validates it and writes nothing. The plan can then be
// previewed, and it is applied only if the stored route is still the one that it was made from.

import { randomBytes } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import { burstRuleOf } from '../../../lambda/model/burst/burst.js';
import type { RouteSpec } from '../../../lambda/model/routing/route.js';
import { OPERATOR, type StoredRoute, specOf } from '../../../lambda/store/routes/routes.js';
import { parseRoute } from '../../config/config.js';
import { quote } from '../../config/problems.js';
import { defaultMethods } from '../../config/routes/route-schema.js';
import { RouteVersions, versionOf } from '../../store/route-versions.js';
import { UserError } from '../../user-error.js';
import { withChangeLog } from '../changes.js';
import type { Installation } from '../connect/installation.js';
import { applyChange } from './apply-change.js';
import { changedKeys } from './route-differences.js';
import { findRoute, requireRoute } from './routes.js';
import { refuseTriggerChange } from './trigger-changes.js';

/** A route's keys, as they would be written in gateway.yaml. A null counts as absent. */
export type RouteKeys = Readonly<Record<string, unknown>>;

export interface RoutePlan {
  readonly name: string;
  /** This is absent if the route does not exist. */
  readonly before?: StoredRoute;
  /** This is absent if the route is to be removed. */
  readonly after?: RouteSpec;
  /** What validation found to warn about. */
  readonly warnings: readonly string[];
  readonly isUndo?: boolean;
}

/** Adds a random suffix, so that nobody can guess the route's URL. This protects a route with a weak scheme or none. */
export function unguessableName(name: string = 'hook'): string {
  return `${name}-${randomBytes(14).toString('hex')}`;
}

export function concurrentChangeError(name: string): UserError {
  return new UserError(`Someone else has just changed ${name}, so nothing was done. Look at it, and try again.`, {
    command: ['routes', 'show', name],
  });
}

function requireOperatorOwned(route: StoredRoute): StoredRoute {
  if (route.writer === OPERATOR) return route;
  throw new UserError(
    `${route.name} belongs to the gateway's file. Change routes.${route.name} in gateway.yaml (or the Gateway construct's props), then deploy or restart. It can be paused here.`,
  );
}

/** Plans to give the route exactly these keys. `before` is the stored route, if there is one. */
export async function planReplacement(
  installation: Installation,
  name: string,
  keys: RouteKeys,
  before: StoredRoute | undefined,
): Promise<RoutePlan> {
  const { store, surroundings } = installation;
  await refuseTriggerChange(installation, name);
  if (before && requireOperatorOwned(before).provider !== keys.provider) {
    throw new UserError(
      `provider: ${name} is a ${before.provider} route, and cannot become ${quote(keys.provider)}: its senders and stored events rely on that. Add another route.`,
    );
  }
  const otherRoutes = (await store.routes.list()).filter((route) => route.name !== name);
  const given = Object.fromEntries(Object.entries(keys).filter(([, value]) => value !== null && value !== undefined));
  const { value, warnings } = parseRoute(name, given, { ...surroundings, settings: store.settings, otherRoutes });
  const burst = burstRuleOf(value);
  if (burst && !surroundings.hasBursts)
    throw new UserError(
      `${burst.kind}: this gateway runs an earlier release, which would ignore the key and send each event on its own. Deploy this release first, or remove the key.`,
    );
  return { name, before, after: value, warnings };
}

export async function planAddition(installation: Installation, name: string, keys: RouteKeys): Promise<RoutePlan> {
  const plan = await planReplacement(installation, name, keys, undefined);
  if (!(await findRoute(installation, name))) return plan;
  throw new UserError(`There is a route ${name} already. Choose another name, or edit that route.`, {
    command: ['routes', 'show', name],
  });
}

/** Plans to change the keys in `patch`, and to keep the others. A null removes its key. */
export async function planEdit(installation: Installation, name: string, patch: RouteKeys): Promise<RoutePlan> {
  const before = await requireRoute(installation, name);
  const old = specOf(before);
  // The default methods depend on the mode and targets. They are removed here, so that the edit gets its own defaults.
  const implied = isDeepStrictEqual(old.methods, defaultMethods(old, installation.surroundings))
    ? { methods: null }
    : {};
  return planReplacement(installation, name, { ...old, ...implied, ...patch }, before);
}

export async function planRemoval(installation: Installation, name: string): Promise<RoutePlan> {
  await refuseTriggerChange(installation, name);
  return { name, before: requireOperatorOwned(await requireRoute(installation, name)), warnings: [] };
}

/** Returns what the change log calls the plan, or undefined if the plan changes nothing. */
function actionOf({ before, after, isUndo }: RoutePlan): string | undefined {
  if (!after) return 'removed';
  if (!before) return isUndo ? 'restored' : 'added';
  const keys = changedKeys(specOf(before), after);
  return keys.length === 0 ? undefined : `changed ${keys.join(', ')}${isUndo ? ' (undo)' : ''}`;
}

/**
 * The deliveries that a removed route has accepted are still sent, so a pause ends with the route. `resumed` says whether
 * one did.
 */
export async function applyRoutePlan(installation: Installation, plan: RoutePlan): Promise<{ resumed: boolean }> {
  const { routes, pauses, tables } = installation.store;
  const { name, before, after } = plan;
  const action = actionOf(plan);
  let resumed = false;
  if (!action) return { resumed };
  const old = before && specOf(before);
  async function write(): Promise<boolean> {
    // The old version is kept first, so that no change is made that could not be undone.
    if (old) await new RouteVersions(tables.routes).keep(old);
    if (after) return routes.putByOperator(name, after, before);
    // The route goes before its pause, so that a removal that is refused releases nothing.
    if (!(await routes.removeByOperator(name, before))) return false;
    resumed = await withChangeLog(installation, { route: name, action: 'resumed' }, () => pauses.resume(name));
    return true;
  }
  const versions = { before: old && versionOf(old), after: after && versionOf(after) };
  if (await applyChange(installation, name, action, write, versions)) return { resumed };
  throw concurrentChangeError(name);
}
