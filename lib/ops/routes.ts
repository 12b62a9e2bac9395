import { userInfo } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { ROUTE_CACHE_AGE, type StoredRoute } from '../../lambda/store/routes.js';
import { quote, suggest, UserError } from '../config/problems.js';
import type { Installation } from './installation.js';

export async function requireRoute({ store }: Installation, name: string): Promise<StoredRoute> {
  const route = name ? await store.routes.get(name) : undefined;
  if (route) return route;
  const names = (await store.routes.list()).map((other) => other.name);
  throw new UserError(`${quote(name)} is not a route. ${suggest(name, names)}`);
}

/** Returns once every forwarder knows. False if the route was paused already. */
export async function pauseRoute(installation: Installation, name: string): Promise<boolean> {
  await requireRoute(installation, name);
  const changed = await installation.store.pauses.pause(name, { by: userInfo().username, at: Date.now() });
  await sleep(ROUTE_CACHE_AGE);
  return changed;
}

/** Also works for a route that has been removed since it was paused. */
export async function resumeRoute(installation: Installation, name: string): Promise<boolean> {
  if (await installation.store.pauses.resume(name)) return true;
  await requireRoute(installation, name);
  return false;
}
