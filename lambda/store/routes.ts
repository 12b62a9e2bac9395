import { Cache } from '../model/cache.js';
import { ROUTE_NAME, type Route, type RouteSpec } from '../model/route.js';
import { SECOND } from '../model/time.js';
import { collect, type Key, type Table } from './table.js';

/** A change to a route reaches every function within this time. */
export const ROUTE_CACHE_AGE = 3 * SECOND;

interface RouteItem extends Key {
  /** JSON, which keeps the order of keys and the numbers that DynamoDB's own types would not. */
  readonly spec: string;
  /** The custom resource that wrote it. */
  readonly owner: string;
}

export interface StoredRoute extends Route {
  readonly owner: string;
}

const keyOf = (name: string): Key => ({ pk: 'route', sk: name });
const ALL = { where: 'pk = :pk', values: { pk: 'route' } };
const fromItem = ({ sk, spec, owner }: RouteItem): StoredRoute => ({ ...JSON.parse(spec), name: sk, owner });

export class RouteStore {
  private readonly routes = new Cache((name) => this.get(name));
  private readonly names = new Cache(async () => {
    const keys = await collect(this.table.query<Key>({ ...ALL, select: 'sk' }));
    return new Set(keys.map(({ sk }) => sk));
  });

  constructor(private readonly table: Table) {}

  /** Cached. After one miss the list of names answers for all, so a flood of made-up names costs no more reads. */
  async find(name: string): Promise<StoredRoute | undefined> {
    if (!ROUTE_NAME.test(name)) return undefined;
    const names = await this.names.peek('', ROUTE_CACHE_AGE);
    if (names && !names.has(name)) return undefined;
    const route = await this.routes.get(name, ROUTE_CACHE_AGE);
    if (!route) await this.names.get('', ROUTE_CACHE_AGE);
    return route;
  }

  async get(name: string): Promise<StoredRoute | undefined> {
    const item = await this.table.get<RouteItem>(keyOf(name));
    return item && fromItem(item);
  }

  async list(): Promise<StoredRoute[]> {
    return (await collect(this.table.query<RouteItem>(ALL))).map(fromItem);
  }

  async putFromFile(name: string, spec: RouteSpec, owner: string): Promise<void> {
    await this.table.update(keyOf(name), 'SET #spec = :spec, #owner = :owner', {
      values: { spec: JSON.stringify(spec), owner },
    });
  }

  async remove(name: string, owner: string): Promise<boolean> {
    return this.table.delete(keyOf(name), { when: '#owner = :owner', values: { owner } });
  }
}
