import { collect, type Key, type Table } from './table.js';

/** Sorts before every id. */
const CURRENT = '!current';

export interface LaneFront {
  /** The delivery that has been let through. It stays so until it is finished, even if an earlier one turns up. */
  readonly current?: string;
  /** The earliest of the others. */
  readonly next?: string;
}

const keyOf = (lane: string, sk: string): Key => ({ pk: `lane#${lane}`, sk });

/** A lane is the unfinished deliveries that share a target and an `orderBy` value, in the order of their ids. */
export class LaneStore {
  constructor(private readonly table: Table) {}

  async join(lane: string, id: string): Promise<void> {
    await this.table.put(keyOf(lane, id));
  }

  async leave(lane: string, id: string): Promise<void> {
    await this.table.delete(keyOf(lane, id));
  }

  async front(lane: string): Promise<LaneFront> {
    const items = await collect(
      this.table.query<Key & { id?: string }>({ where: 'pk = :pk', values: { pk: `lane#${lane}` }, pageSize: 3 }),
      3,
    );
    const current = items.find(({ sk }) => sk === CURRENT)?.id;
    return { current, next: items.find(({ sk }) => sk !== CURRENT && sk !== current)?.sk };
  }

  /** Lets the next one through, or with none closes the lane. False if someone else has moved it on. */
  pass(lane: string, from: string | undefined, to: string | undefined): Promise<boolean> {
    const unchanged = from ? { when: '#id = :from', values: { from } } : { when: 'attribute_not_exists(pk)' };
    return to
      ? this.table.put({ ...keyOf(lane, CURRENT), id: to }, unchanged)
      : this.table.delete(keyOf(lane, CURRENT), unchanged);
  }
}
