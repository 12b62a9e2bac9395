// Keeps `orderBy`, and holds the bursts of `debounce` and `batch`. Deliveries with the same route, target and key form an
// ordering group.
//
// Invariant: only a group's head is attempted. A member becomes the head just before its first attempt, by a conditional
// write, and stays the head until it has finished or has been replayed. Neither of those can be undone within one
// generation of the delivery, so a head that was seen to be over is safe to replace, however long ago that was.
//
// A group is one partition: an item for each member, sorted by delivery id and so by arrival, and one for the head.
// Under `debounce` the head only ever moves to a newer member, and its item outlasts it. A member that is older than the
// head is never attempted, even if it was stored late or has been replayed.
import { collect } from '../../async/collect.js';
import { settleAll } from '../../async/parallel.js';
import type { Condition, Key, Table } from '../../aws/table.js';
import { isBatched, isMemberOf, owesMembers } from '../../model/burst/batch.js';
import { type Burst, nextBurst } from '../../model/burst/burst.js';
import { type Delivery, orderingGroupOf } from '../../model/delivery/delivery.js';
import type { Settings } from '../../model/deployment/settings.js';
import { DAY, SECOND, unixSeconds } from '../../model/time.js';
import { headGenerationOf } from '../earlier-releases.js';
import type { DeliveryStore } from './deliveries.js';

/** The sort key of the item that names the head. It sorts before every delivery id. */
const HEAD_KEY = '!current';
/** This is enough for the item that names the head, the head's own membership, and the next member. */
const FIRST_PAGE_SIZE = 3;
const LATER_PAGE_SIZE = 50;
const BURST_PAGE_SIZE = 200;

interface GroupItem extends Key {
  /** Only the item that names the head has this. */
  readonly id?: string;
  readonly generation?: number;
  /** Only the head of a group under `debounce` has this. */
  readonly expiresAt?: number;
}

/** The member whose turn it is: the head, or else the oldest pending member. */
export interface Front {
  readonly delivery: Delivery;
  /** Call this before each attempt. Returns false if another member has come to the front since the group was read. */
  becomeHead(): Promise<boolean>;
  /** Under `debounce`, makes a newer member the head instead, unless the head has changed since the group was read. */
  yieldTo(newer: Delivery): Promise<boolean>;
  /** Under `debounce`, the id of the head if this member is older than it. */
  readonly supersededBy?: string;
  /** Returns the burst that starts with this member, or undefined if it has none or its call has been decided. */
  burst(): Promise<Burst | undefined>;
}

export interface FrontOptions {
  /** A member that the group may not list, because the verifier can crash between its two writes. */
  readonly unlistedId?: string;
  /** Leaves finished members in the group. An operator's role may not delete them. */
  readonly isReadOnly?: boolean;
}

// "lane" is the stored name for an ordering group.
const keyOf = (group: string, sk: string): Key => ({ pk: `lane#${group}`, sk });

/** A reroute can move a pending delivery to another group. A batch's leader is not done until its members are. */
export function holdsUpGroup(delivery: Delivery, group: string | undefined): boolean {
  return (delivery.state === 'pending' || owesMembers(delivery)) && orderingGroupOf(delivery) === group;
}

const outlastsHead = (head: GroupItem | undefined): boolean => head?.expiresAt !== undefined;

function newerHeadOf({ id }: Delivery, head: GroupItem | undefined): string | undefined {
  return outlastsHead(head) && id < (head?.id ?? '') ? head?.id : undefined;
}

function unchanged({ id = '', generation }: Omit<GroupItem, keyof Key> = {}): Condition {
  const sameGeneration = generation === undefined ? 'attribute_not_exists(#generation)' : '#generation = :generation';
  return { when: `attribute_not_exists(pk) OR #id = :id AND ${sameGeneration}`, values: { id, generation } };
}

export class OrderingGroups {
  constructor(
    private readonly table: Table,
    private readonly deliveries: DeliveryStore,
    private readonly settings: Settings,
  ) {}

  /** Lists the delivery in its group, if it has one. */
  async join(delivery: Delivery): Promise<void> {
    const group = orderingGroupOf(delivery);
    if (group) await this.table.put({ ...keyOf(group, delivery.id), generation: delivery.generation });
  }

  /** Returns undefined if no member is pending. On its way, this removes the members that have finished. */
  async front(group: string, { unlistedId, isReadOnly }: FrontOptions = {}): Promise<Front | undefined> {
    let head: GroupItem | undefined;
    for (let [after, pageSize] = [' ', FIRST_PAGE_SIZE]; ; pageSize = LATER_PAGE_SIZE) {
      const query = { where: 'pk = :pk AND sk > :after', values: { pk: keyOf(group, '').pk, after }, pageSize };
      const items = await collect(this.table.query<GroupItem>(query), pageSize);
      const isLastPage = items.length < pageSize;
      after = items.at(-1)?.sk ?? after;
      head ??= items.find(({ sk }) => sk === HEAD_KEY);
      const listed = items.flatMap(({ sk }) => (sk === HEAD_KEY ? [] : sk));
      const candidates = unlistedId && (isLastPage || unlistedId < after) ? [...listed, unlistedId].sort() : listed;
      const found = await this.deliveries.getMany([...candidates, ...(head?.id ? [head.id] : [])]);

      const waiting = found.filter((one) => holdsUpGroup(one, group));
      const isStillHead = (one: Delivery): boolean =>
        one.id === head?.id && headGenerationOf(head.generation, one) === one.generation;
      const oldest = waiting.find(({ id }) => candidates.includes(id));
      const next = oldest && newerHeadOf(oldest, head) ? oldest : (waiting.find(isStillHead) ?? oldest);
      const finished = isReadOnly ? [] : listed.filter((id) => !waiting.some((one) => one.id === id));
      await settleAll(
        finished.map((id) =>
          this.leave(
            group,
            id,
            found.find((one) => one.id === id),
          ),
        ),
      );
      if (next) return this.frontOf(group, next, head);
      if (isLastPage) break;
    }
    if (head && !isReadOnly && !outlastsHead(head)) await this.table.delete(keyOf(group, HEAD_KEY), unchanged(head));
    return undefined;
  }

  /** Yields `first`, and then the ids of the later members, oldest first. Some of those may have finished. */
  async *membersFrom(group: string, first: string, pageSize: number): AsyncGenerator<string, void> {
    yield first;
    const query = { where: 'pk = :pk AND sk > :first', values: { pk: keyOf(group, '').pk, first }, pageSize };
    for await (const { sk } of this.table.query<GroupItem>(query)) yield sk;
  }

  /** Returns the leader of the unfinished batch in which a pending delivery has been sent, if that is another delivery. */
  async leaderOf(member: Delivery): Promise<Delivery | undefined> {
    const group = isBatched(member) ? orderingGroupOf(member) : undefined;
    const head = group ? await this.table.get<GroupItem>(keyOf(group, HEAD_KEY)) : undefined;
    const leader = head?.id ? await this.deliveries.get(head.id) : undefined;
    return leader && holdsUpGroup(leader, group) && isMemberOf(leader, member) ? leader : undefined;
  }

  /** Under `debounce`, no member that is older than this one is sent. */
  async headIdOf(group: string): Promise<string | undefined> {
    return (await this.table.get<GroupItem>(keyOf(group, HEAD_KEY)))?.id;
  }

  private putHead(group: string, { id, generation, burst }: Delivery, head: GroupItem | undefined): Promise<boolean> {
    // No older event can be replayed once it has expired.
    const keptUntil = this.table.runtime.now() + (this.settings.retentionDays + 1) * DAY;
    const expiresAt = burst?.kind === 'debounce' ? unixSeconds(keptUntil) : undefined;
    return this.table.put({ ...keyOf(group, HEAD_KEY), id, generation, expiresAt }, unchanged(head));
  }

  private frontOf(group: string, delivery: Delivery, head: GroupItem | undefined): Front {
    const { id, generation } = delivery;
    let isHead = head?.id === id && head.generation === generation;
    const readAt = this.table.runtime.now();
    const becomeHead = async (): Promise<boolean> => {
      // During a long wait for a slot, an older member may have been replayed.
      const isOutdated = !isHead && this.table.runtime.now() > readAt + SECOND;
      if (isOutdated && (await this.front(group, { unlistedId: id }))?.delivery.id !== id) return false;
      isHead ||= await this.putHead(group, delivery, head);
      return isHead;
    };
    const supersededBy = newerHeadOf(delivery, head);
    const { burst: rule, members } = delivery;
    const isDecided = rule?.kind === 'batch' ? members !== undefined : isHead || supersededBy !== undefined;
    let read: Promise<Burst> | undefined;
    const burst = async (): Promise<Burst | undefined> => {
      if (!rule || isDecided) return undefined;
      read ??= nextBurst(rule, this.membersFrom(group, id, rule.size ?? BURST_PAGE_SIZE), this.table.runtime.now());
      return read;
    };
    return { delivery, becomeHead, yieldTo: (newer) => this.putHead(group, newer, head), supersededBy, burst };
  }

  /** A member stays if a replay has listed it again, in a later generation than the one that was seen to finish. */
  async leave(group: string, id: string, seen: Delivery | undefined): Promise<void> {
    await this.table.delete(keyOf(group, id), {
      when: 'attribute_not_exists(#generation) OR #generation <= :seen',
      values: { seen: seen?.generation ?? Number.MAX_SAFE_INTEGER },
    });
  }
}
