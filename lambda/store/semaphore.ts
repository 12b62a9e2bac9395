import { randomBytes } from 'node:crypto';
import type { Condition, Key, Table } from './table.js';

/** More to do, and more to require, in the write that takes or frees a place. `when` is joined on with AND. */
export interface Rider extends Condition {
  readonly set?: string;
  readonly add?: string;
  readonly remove?: string;
}

const expiryOf = (token: string): number => Number.parseInt(token, 10);

function expression({ set, add, remove }: Rider, own: { add?: string; delete?: string } = {}): string {
  const clauses = { SET: set, ADD: [add, own.add].filter(Boolean).join(', '), REMOVE: remove, DELETE: own.delete };
  return Object.entries(clauses)
    .flatMap(([verb, operands]) => (operands ? `${verb} ${operands}` : []))
    .join(' ');
}

type State<Extra> = Partial<Extra> & { readonly holders?: ReadonlySet<string> };

/** A limit that all instances share. Each place is held until a time, so one whose holder dies comes free again. */
export class Semaphore<Extra = object> {
  private readonly key: Key;
  private seen?: { readonly state: State<Extra>; readonly at: number };

  constructor(
    private readonly table: Table,
    name: string,
  ) {
    this.key = { pk: `turns#${name}`, sk: '-' };
  }

  /** Every write returns the item, so what was seen up to `maxAge` ago may do in place of a read. */
  async read(maxAge: number = 0): Promise<State<Extra>> {
    if (this.seen && Date.now() - this.seen.at < maxAge) return this.seen.state;
    return this.see((await this.table.get<State<Extra>>(this.key)) ?? {}) ?? {};
  }

  /** A write that was refused shows that what was seen is out of date. */
  private see(state: State<Extra> | undefined): State<Extra> | undefined {
    this.seen = state && { state, at: Date.now() };
    return state;
  }

  /** A token to free the place with, or undefined if there is none. */
  async take(limit: number, until: number, rider: Rider = {}): Promise<string | undefined> {
    const token = `${Math.ceil(until)}#${randomBytes(6).toString('base64url')}`;
    const room = '(attribute_not_exists(#holders) OR size(#holders) < :limit)';
    try {
      const taken = await this.table.update<State<Extra>>(this.key, expression(rider, { add: '#holders :tokens' }), {
        // The first clause is for the SDK's own retry of a write that went through.
        when: `contains(#holders, :token) OR ${room}${rider.when ? ` AND ${rider.when}` : ''}`,
        values: { ...rider.values, token, tokens: new Set([token]), limit },
      });
      return this.see(taken) ? token : undefined;
    } catch (error) {
      // It may have gone through, and the place would then be held for nobody.
      await this.free([token]).catch(() => undefined);
      throw error;
    }
  }

  async free(tokens: readonly string[], rider: Rider = {}): Promise<void> {
    const values = { ...rider.values, tokens: new Set(tokens) };
    this.see(await this.table.update(this.key, expression(rider, { delete: '#holders :tokens' }), { values }));
  }

  async change(rider: Rider): Promise<void> {
    this.see(await this.table.update(this.key, expression(rider), rider));
  }

  /** Frees those places whose time has run out, and says whether there were any. */
  async freeLapsed(holders: ReadonlySet<string> | undefined): Promise<boolean> {
    const lapsed = [...(holders ?? [])].filter((token) => expiryOf(token) <= Date.now());
    if (lapsed.length > 0) await this.free(lapsed);
    return lapsed.length > 0;
  }
}
