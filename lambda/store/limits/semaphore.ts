// A counting semaphore in DynamoDB, shared by all function instances.
//
// Invariant: no more slots are acquired than the semaphore's capacity. The slots are divided among one or more items,
// and each item has a set of `holders`, with a token for each slot in use. A slot is acquired by a conditional write that
// checks the size of one set, and DynamoDB applies the writes to an item one at a time. Each token contains its own
// expiry time, so the slot of a holder that crashed can be released by anyone.
import type { Condition, Key, Table } from '../../aws/table.js';
import { digestOf } from '../../model/ids.js';

/** A change to the other attributes of the first item. It is made only if its `when` holds. */
export interface ExtraUpdate extends Condition {
  readonly set?: string;
  readonly remove?: string;
}

export interface HeldSlot {
  /** `<expiry time>#<name>#<label>#<route tag>`. The name is random text, unless the holder chose one. */
  readonly token: string;
  /** The index of the item that has the token. */
  readonly item: number;
}

/** None of these texts may contain `#`. */
export interface Holder {
  readonly routeTag: string;
  readonly expiresAt: number;
  readonly label?: string;
  readonly name?: string;
}

export interface SlotRequest extends Holder {
  /** The slot is refused if this many are in use. It must not be more than the capacity. */
  readonly limit: number;
  readonly usesFirstItemOnly?: boolean;
}

type Item<Extra> = Partial<Extra> & { readonly holders?: ReadonlySet<string> };

export interface Snapshot<Extra> {
  readonly items: readonly Item<Extra>[];
  /** The slots that are in use. Those that have expired are left out. */
  readonly slots: readonly HeldSlot[];
}

/** With no more tokens than this, an item stays under 1 KB, and so a write to it costs one unit. */
const MAX_SLOTS_PER_ITEM = 14;

/** An item takes 1,000 writes a second. A few slots cannot be used that fast, and more are spread over several items. */
function itemCountFor(capacity: number): number {
  return Math.max(Math.ceil(capacity / MAX_SLOTS_PER_ITEM), Math.min(Math.ceil(capacity / 4), 4));
}

/** Stands for a route in a token. It is short, because every write to an item is billed by the item's size. */
export const routeTag = (route: string): string => digestOf(route).slice(0, 8);

export const expiryOf = (token: string): number => Number.parseInt(token, 10);

/** `Extra` is the type of the other attributes that the caller keeps with the slots. */
export class Semaphore<Extra = object> {
  /** Each item as this instance last read or wrote it. */
  private readonly cached: { readonly item: Item<Extra>; readonly at: number }[] = [];

  constructor(
    private readonly table: Table,
    private readonly name: string,
  ) {}

  /** This makes no read, so it can be out of date. */
  get lastSeen(): Partial<Extra> {
    return this.cached[0]?.item ?? {};
  }

  /** Whether no slot was in use when this instance last looked. */
  get wasIdle(): boolean {
    return this.cached.every(({ item }) => !item.holders);
  }

  async attributes(maxAge: number = 0): Promise<Partial<Extra>> {
    await this.read(1, maxAge);
    return this.lastSeen;
  }

  /** Every write returns its item, so an item that was seen less than `maxAge` ago is not read again. */
  async read(capacity: number, maxAge: number = 0): Promise<Snapshot<Extra>> {
    const { runtime } = this.table;
    const indexes = Array.from({ length: itemCountFor(capacity) }, (_, index) => index);
    const at = runtime.now();
    const stale = indexes.filter((index) => at - (this.cached[index]?.at ?? 0) >= maxAge);
    const [first, ...others] = stale.map((index) => this.keyOf(index));
    if (first) {
      const found = await (others.length > 0
        ? this.table.getMany<Item<Extra> & Key>([first, ...others])
        : Promise.all([this.table.get<Item<Extra> & Key>(first)]));
      for (const index of stale) {
        const { pk } = this.keyOf(index);
        // A write that ended during the read knows better.
        if ((this.cached[index]?.at ?? 0) <= at)
          this.cached[index] = { item: found.find((one) => one?.pk === pk) ?? {}, at };
      }
    }
    const items = indexes.map((index): Item<Extra> => this.cached[index]?.item ?? {});
    const slots: HeldSlot[] = [];
    const now = runtime.now();
    for (const [item, { holders = [] }] of items.entries())
      for (const token of holders) if (expiryOf(token) > now) slots.push({ token, item });
    return { items, slots };
  }

  /** Returns undefined if others have taken the room that was `seen`, or if the extra condition fails. */
  async acquire(seen: Snapshot<Extra>, request: SlotRequest, extra?: ExtraUpdate): Promise<HeldSlot | undefined> {
    const place = this.placeFor(seen, request, extra !== undefined);
    if (!place) return undefined;
    const { item, limit } = place;
    const expired = [...(seen.items[item]?.holders ?? [])].filter((one) => expiryOf(one) <= this.table.runtime.now());
    if (expired.length > 0) await this.write(item, 'DELETE #holders :tokens', { values: { tokens: new Set(expired) } });
    if (extra && item > 0 && !(await this.update(extra))) return undefined;

    const inSameWrite = item === 0 ? extra : undefined;
    const token = this.tokenOf(request);
    const hasRoom = '(attribute_not_exists(#holders) OR size(#holders) < :limit)';
    try {
      const isAcquired = await this.write(item, `${clausesOf(inSameWrite)} ADD #holders :tokens`, {
        // The first clause lets the SDK's retry succeed when the write went through but its response was lost.
        when: `contains(#holders, :token) OR ${hasRoom}${inSameWrite?.when ? ` AND (${inSameWrite.when})` : ''}`,
        values: { ...inSameWrite?.values, token, tokens: new Set([token]), limit },
      });
      return isAcquired ? { token, item } : undefined;
    } catch (error) {
      // The write may have gone through, and the slot would then stay taken until it expired.
      await this.release({ token, item }).catch(() => undefined);
      throw error;
    }
  }

  /** Adds a token whatever the limit is. This is for work that is already under way, and so must be counted. */
  async add(holder: Holder, item: number): Promise<HeldSlot> {
    const token = this.tokenOf(holder);
    await this.write(item, 'ADD #holders :tokens', { values: { tokens: new Set([token]) } });
    return { token, item };
  }

  /** `extra` changes the slot's own item, and has no condition. */
  async release({ token, item }: HeldSlot, extra?: ExtraUpdate): Promise<void> {
    const values = { ...extra?.values, tokens: new Set([token]) };
    await this.write(item, `${clausesOf(extra)} DELETE #holders :tokens`, { values });
  }

  /** Returns false if the update's condition fails. */
  update(extra: ExtraUpdate): Promise<boolean> {
    return this.write(0, clausesOf(extra), extra);
  }

  /** Chooses an item that has room under its even share of the limit. A random choice spreads the writes. */
  private placeFor(
    { items, slots }: Snapshot<Extra>,
    { limit, usesFirstItemOnly }: SlotRequest,
    prefersFirstItem: boolean,
  ): { readonly item: number; readonly limit: number } | undefined {
    if (slots.length >= limit) return undefined;
    const inUse = items.map(() => 0);
    for (const { item } of slots) inUse[item] = (inUse[item] ?? 0) + 1;
    if (usesFirstItemOnly) return { item: 0, limit: limit - slots.length + (inUse[0] ?? 0) };
    const places = items
      .map((_, item) => ({ item, limit: Math.ceil((limit - item) / items.length) }))
      .filter((place) => (inUse[place.item] ?? 0) < place.limit);
    return places[
      prefersFirstItem && places[0]?.item === 0 ? 0 : Math.floor(this.table.runtime.random() * places.length)
    ];
  }

  private tokenOf({ expiresAt, name, label = '', routeTag: tag }: Holder): string {
    return `${Math.ceil(expiresAt)}#${name ?? this.table.runtime.randomUUID().slice(0, 8)}#${label}#${tag}`;
  }

  /** "turns" is the stored name for a semaphore's slots. */
  private keyOf(item: number): Key {
    return { pk: `turns#${this.name}${item > 0 ? `#${item}` : ''}`, sk: '-' };
  }

  /** A write whose condition failed returns no item, and shows that the cached copy is out of date. */
  private async write(index: number, change: string, condition: Condition): Promise<boolean> {
    const item = await this.table.update<Item<Extra>>(this.keyOf(index), change.trim(), condition);
    this.cached[index] = item
      ? { item, at: this.table.runtime.now() }
      : { item: this.cached[index]?.item ?? {}, at: 0 };
    return item !== undefined;
  }
}

function clausesOf({ set, remove }: ExtraUpdate = {}): string {
  return [set && `SET ${set}`, remove && `REMOVE ${remove}`].filter(Boolean).join(' ');
}
