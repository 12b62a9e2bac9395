import type { StoredRoute } from '../../lambda/store/routes.js';
import { quote, suggest, UserError } from '../config/problems.js';
import type { Installation } from './installation.js';

export async function requireRoute({ store }: Installation, name: string): Promise<StoredRoute> {
  const route = name ? await store.routes.get(name) : undefined;
  if (route) return route;
  const names = (await store.routes.list()).map((other) => other.name);
  throw new UserError(`${quote(name)} is not a route. ${suggest(name, names)}`);
}
