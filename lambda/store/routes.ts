import { randomUUID } from 'node:crypto';
import { Cache } from '../model/cache.js';
import { ROUTE_NAME, type Route, type RouteSpec } from '../model/route.js';
import { HOUR, MINUTE, SECOND } from '../model/time.js';
import { collect, type Key, type Table } from './table.js';

/** A change to a route reaches every function within this time. */
export const ROUTE_CACHE_AGE = 3 * SECOND;

/** For a change whose writer died before it could announce it. */
const MAX_AGE = MINUTE;
const EDITION: Key = { pk: 'edition', sk: '-' };

/** The owner of a route that was added at run time. Any other owner is the custom resource that wrote it. */
export const OPERATOR = 'operator';

interface RouteItem extends Key {
  /** JSON, which keeps the order of keys and the numbers that DynamoDB's own types would not. */
  readonly spec: string;
  readonly owner: string;
  /** An operator's route of the same name, which the file's has taken the place of. */
  readonly displaced?: { readonly spec: string; readonly at: number };
}

export interface StoredRoute extends Route {
  readonly owner: string;
}

const keyOf = (name: string): Key => ({ pk: 'route', sk: name });
const ALL = { where: 'pk = :pk', values: { pk: 'route' } };
const fromItem = ({ sk, spec, owner }: RouteItem): StoredRoute => ({ ...JSON.parse(spec), name: sk, owner });

export function specOf({ name, owner, ...spec }: StoredRoute): RouteSpec {
  return spec;
}

export class RouteStore {
  // The keys of these start with the edition that they were read in, so a change to any route outdates them all.
  private readonly routes = new Cache((key) => this.get(key.slice(key.indexOf(' ') + 1)));
  private readonly names = new Cache(async () => {
    const keys = await collect(this.table.query<Key>({ ...ALL, select: 'sk' }));
    return new Set(keys.map(({ sk }) => sk));
  });
  private readonly edition = new Cache(async () => (await this.table.get<{ edition: string }>(EDITION))?.edition ?? '');

  constructor(private readonly table: Table) {}

  /**
   * One small read every few seconds keeps any number of routes fresh. After one miss the list of names answers for
   * all, so a flood of made-up names costs no more reads.
   */
  async find(name: string): Promise<StoredRoute | undefined> {
    if (!ROUTE_NAME.test(name)) return undefined;
    const edition = await this.edition.get('', ROUTE_CACHE_AGE);
    const names = await this.names.peek(edition, MAX_AGE);
    if (names && !names.has(name)) return undefined;
    const route = await this.routes.get(`${edition} ${name}`, MAX_AGE);
    if (!route) await this.names.get(edition, MAX_AGE);
    return route;
  }

  /** Must follow the writes below, for the functions to see them soon. */
  async announce(): Promise<void> {
    await this.table.put({ ...EDITION, edition: randomUUID() });
  }

  async get(name: string): Promise<StoredRoute | undefined> {
    const item = await this.table.get<RouteItem>(keyOf(name));
    return item && fromItem(item);
  }

  async list(): Promise<StoredRoute[]> {
    return (await collect(this.table.query<RouteItem>(ALL))).map(fromItem);
  }

  /** This is how a route moves into the file with no gap. The operator's is set aside, not lost. */
  async putFromFile(name: string, spec: RouteSpec, owner: string): Promise<void> {
    const values = { spec: JSON.stringify(spec), owner, operator: OPERATOR };
    const change = 'SET #spec = :spec, #owner = :owner';
    if (
      await this.table.update(keyOf(name), change, { when: 'attribute_not_exists(pk) OR #owner <> :operator', values })
    )
      return;
    const displaced = { spec: (await this.table.get<RouteItem>(keyOf(name)))?.spec ?? values.spec, at: Date.now() };
    await this.table.update(keyOf(name), `${change}, #displaced = :displaced`, { values: { ...values, displaced } });
  }

  async removeFromFile(name: string, owner: string): Promise<void> {
    const mine = { when: '#owner = :owner', values: { owner } };
    const displaced = (await this.table.get<RouteItem>(keyOf(name)))?.displaced;
    if (!displaced) return void (await this.table.delete(keyOf(name), mine));
    // A rollback gets the operator's route back as it was. Long after, nobody expects it to start taking requests.
    const spec =
      Date.now() - displaced.at < HOUR
        ? displaced.spec
        : JSON.stringify({ ...JSON.parse(displaced.spec), disabled: true });
    await this.table.update(keyOf(name), 'SET #spec = :spec, #owner = :operator REMOVE #displaced', {
      ...mine,
      values: { owner, spec, operator: OPERATOR },
    });
  }

  /** Writes an operator's route. False if what is stored is no longer `before`, or with no `before` if anything is. */
  putByOperator(name: string, spec: RouteSpec, before?: StoredRoute): Promise<boolean> {
    const unchanged = before && {
      when: '#owner = :owner AND #spec = :spec',
      values: { owner: OPERATOR, spec: JSON.stringify(specOf(before)) },
    };
    return this.table.put(
      { ...keyOf(name), spec: JSON.stringify(spec), owner: OPERATOR },
      unchanged ?? { when: 'attribute_not_exists(pk)' },
    );
  }

  removeByOperator(name: string): Promise<boolean> {
    return this.table.delete(keyOf(name), { when: '#owner = :owner', values: { owner: OPERATOR } });
  }
}
