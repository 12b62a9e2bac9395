import { Cache } from '../model/cache.js';
import { ROUTE_CACHE_AGE } from './routes.js';
import { collect, type Key, type Table } from './table.js';

export interface Pause {
  readonly by: string;
  readonly at: number;
}

const keyOf = (route: string): Key => ({ pk: 'pause', sk: route });

/** Kept apart from the routes, so that no deploy, rollback or teardown can undo a pause. */
export class PauseStore {
  private readonly cache = new Cache(() => this.all());

  constructor(private readonly table: Table) {}

  async isPaused(route: string): Promise<boolean> {
    return (await this.cache.get('', ROUTE_CACHE_AGE)).has(route);
  }

  async all(): Promise<Map<string, Pause>> {
    const items = await collect(this.table.query<Key & Pause>({ where: 'pk = :pk', values: { pk: 'pause' } }));
    return new Map(items.map(({ sk, by, at }) => [sk, { by, at }]));
  }

  /** False if it was paused already. */
  pause(route: string, pause: Pause): Promise<boolean> {
    return this.table.put({ ...keyOf(route), ...pause }, { when: 'attribute_not_exists(pk)' });
  }

  /** False if it was not paused. */
  resume(route: string): Promise<boolean> {
    return this.table.delete(keyOf(route), { when: 'attribute_exists(pk)' });
  }
}
