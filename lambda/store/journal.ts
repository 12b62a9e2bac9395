import type { Key, Table } from '../aws/table.js';
import { timedId } from '../model/ids.js';
import { unixSeconds } from '../model/time.js';
import { type ListFilter, newestIn } from './time-range.js';

/** An append-only list of small records in one partition, sorted by time. Each record expires after `lifetime`. */
export class Journal<Entry extends { readonly at: number; readonly route?: string }> {
  constructor(
    private readonly table: Table,
    private readonly partition: string,
    private readonly lifetime: number,
  ) {}

  /** Writing the same `identity` and time again changes nothing. */
  async add(identity: string, entry: Entry): Promise<void> {
    const expiresAt = unixSeconds(entry.at + this.lifetime);
    await this.table.put({ pk: this.partition, sk: timedId(entry.at, identity), route: entry.route, entry, expiresAt });
  }

  /** Hides a record. It is not deleted, because an operator's role may not delete from every table. */
  async hide(identity: string, at: number): Promise<void> {
    const key = { pk: this.partition, sk: timedId(at, identity) };
    await this.table.update(key, 'SET #isHidden = :yes', { when: 'attribute_exists(pk)', values: { yes: true } });
  }

  /** Yields the newest record first. */
  async *read(filter: ListFilter, pageSize: number = 100): AsyncGenerator<Entry & { readonly id: string }, void> {
    const since = Math.max(filter.since ?? 0, this.table.runtime.now() - this.lifetime);
    const query = {
      ...newestIn('pk', this.partition, { ...filter, since }),
      ...(filter.route ? { filter: '#route = :route' } : { pageSize }),
    };
    for await (const { sk, entry, isHidden } of this.table.query<Key & { entry: Entry; isHidden?: boolean }>(query))
      if (!isHidden) yield { id: sk, ...entry };
  }
}
