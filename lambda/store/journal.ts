import { timedId } from '../model/ids.js';
import { unixSeconds } from '../model/time.js';
import { newestIn, type Span } from './listing.js';
import type { Key, Table } from './table.js';

/** Small records in one partition, in the order of their time, that expire by themselves. */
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

  /** Newest first. */
  async *read(span: Span, pageSize: number = 100): AsyncGenerator<Entry & { readonly id: string }, void> {
    const since = Math.max(span.since ?? 0, Date.now() - this.lifetime);
    const query = {
      ...newestIn('pk', this.partition, { ...span, since }),
      ...(span.route ? { filter: '#route = :route' } : { pageSize }),
    };
    for await (const { sk, entry } of this.table.query<Key & { entry: Entry }>(query)) yield { id: sk, ...entry };
  }
}
