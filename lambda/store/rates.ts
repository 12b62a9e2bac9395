import { digestOf } from '../model/ids.js';
import { MINUTE, unixSeconds } from '../model/time.js';
import type { Table } from './table.js';

/** Counters that all verifier instances share. A key's minute starts with its first request. */
export class RateStore {
  constructor(private readonly table: Table) {}

  /** Counts one request if the limit has room for it, and otherwise returns when the minute ends. */
  async spend(route: string, key: string, limit: number): Promise<number | undefined> {
    const item = { pk: `rate#${digestOf(route, key)}`, sk: '-' };
    for (;;) {
      const now = Date.now();
      const window = await this.table.get<{ count: number; resetAt: number }>(item);
      const running = window && window.resetAt > now;
      if (running && window.count >= limit) return window.resetAt;
      const counted = running
        ? await this.table.update(item, 'ADD #count :one', { when: '#count < :limit', values: { one: 1, limit } })
        : await this.table.put(
            { ...item, count: 1, resetAt: now + MINUTE, expiresAt: unixSeconds(now + 2 * MINUTE) },
            { when: 'attribute_not_exists(pk) OR #resetAt <= :now', values: { now } },
          );
      if (counted) return undefined;
    }
  }
}
