// Decides who may take a destination's free concurrency slot.
//
// The rule: a free slot goes to whoever asks first, unless a forwarder has claimed it, which it may do for a sync caller
// or for a route that holds fewer slots than another. A claim lasts only while its forwarder is waiting, so no slot is
// ever kept for a message that is in the queue.
//
// A call cannot be interrupted, so `slotsToLeave` names the cases in which a claim would come too late.

/** A `caller` is a sync caller. An `execution` is a call under `waitFor: execution`, or the run that it started. */
export type SlotKind = 'caller' | 'delivery' | 'execution';

export interface SlotUser {
  /** Identifies the route. */
  readonly routeTag: string;
  readonly kind: SlotKind;
}

export interface SlotUsage {
  readonly holders: readonly SlotUser[];
  readonly claim?: SlotUser;
  /** Under a rate limit, the route of the latest call. It counts as holding one more slot until the next may start. */
  readonly lastStartedTag?: string;
  /** The routes that have lately been seen in a slow call, and the route whose quick call has just ended beside them. */
  readonly slowTags?: ReadonlyMap<string, unknown>;
  readonly quickTag?: string;
}

/** Who else may want the destination's slots. */
export interface Neighbours {
  readonly hasCallerRoute: boolean;
  readonly hasOtherRoute: boolean;
}

const isCaller = ({ kind }: SlotUser): boolean => kind === 'caller';

export function isSlow({ routeTag }: SlotUser, { slowTags, quickTag }: SlotUsage): boolean {
  return routeTag !== quickTag && slowTags?.has(routeTag) === true;
}

export function slotsHeld(routeTag: string, { holders, lastStartedTag }: SlotUsage): number {
  return holders.filter((holder) => holder.routeTag === routeTag).length + Number(lastStartedTag === routeTag);
}

/** A lower rank goes first. Callers lead until they hold all slots but one, and slow routes lose ties while they hold any. */
function rankOf(user: SlotUser, usage: SlotUsage, maxConcurrency: number): number {
  const goesFirst = isCaller(user) && usage.holders.filter(isCaller).length < Math.max(1, maxConcurrency - 1);
  const losesTies = isSlow(user, usage) && usage.holders.some((holder) => isSlow(holder, usage));
  return slotsHeld(user.routeTag, usage) + (losesTies ? 0.5 : 0) - (goesFirst ? maxConcurrency + 2 : 0);
}

export function inOrderOfRank<User extends SlotUser>(
  users: readonly User[],
  usage: SlotUsage,
  maxConcurrency: number,
): User[] {
  const ranked = users.map((user) => ({ user, rank: rankOf(user, usage, maxConcurrency) }));
  return ranked.sort((one, other) => one.rank - other.rank).map(({ user }) => user);
}

/** Whether the claim is for this user's route, and for the same one of its callers and its deliveries. */
export function isClaimFor(user: SlotUser, { claim }: SlotUsage): boolean {
  return claim?.routeTag === user.routeTag && isCaller(claim) === isCaller(user);
}

/** Whether the user must leave the next free slot to the claim. */
export function mustYield(user: SlotUser, usage: SlotUsage, maxConcurrency: number): boolean {
  if (!usage.claim || isClaimFor(user, usage)) return false;
  return rankOf(usage.claim, usage, maxConcurrency) <= rankOf(user, usage, maxConcurrency);
}

/** Whether the user ranks before someone who holds a slot, and before any other claim. */
export function mayClaim(user: SlotUser, usage: SlotUsage, maxConcurrency: number): boolean {
  const { holders, lastStartedTag: routeTag } = usage;
  const rank = rankOf(user, usage, maxConcurrency);
  const served: readonly SlotUser[] = routeTag ? [...holders, { routeTag, kind: 'delivery' }] : holders;
  return !mustYield(user, usage, maxConcurrency) && served.some((other) => rank < rankOf(other, usage, maxConcurrency));
}

/**
 * A sync caller cannot wait for a slow call to end, so deliveries never hold every slot of a destination that has
 * callers. An execution can run for hours, so one route's executions never hold every slot of a shared destination.
 * A quick route would lose its slot in every gap between its events, so while it is active, slow routes leave it one.
 */
function slotsToLeave(user: SlotUser, usage: SlotUsage, neighbours: Neighbours): number {
  if (isCaller(user)) return 0;
  const { holders, quickTag } = usage;
  const isAlone = holders.every(({ routeTag }) => routeTag === user.routeTag);
  const forCaller = neighbours.hasCallerRoute && !holders.some(isCaller);
  const forOtherRoute = user.kind === 'execution' && neighbours.hasOtherRoute && isAlone;
  const forQuickRoute =
    quickTag !== undefined && [user, ...holders].every((one) => isCaller(one) || isSlow(one, usage));
  return Math.max(Number(forOtherRoute), Number(forCaller) + Number(forQuickRoute));
}

/** Returns how many slots may be in use once this user has taken one. */
export function slotLimitFor(user: SlotUser, usage: SlotUsage, maxConcurrency: number, neighbours: Neighbours): number {
  const left = Math.min(slotsToLeave(user, usage, neighbours), maxConcurrency - 1);
  if (!usage.claim || !mustYield(user, usage, maxConcurrency)) return maxConcurrency - left;
  // A caller's claim is for the very slot that is left for callers.
  return maxConcurrency - (isCaller(usage.claim) ? Math.max(1, left) : 1 + left);
}
