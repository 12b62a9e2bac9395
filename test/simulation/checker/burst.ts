// When a burst ends, by the rules in docs/bursts.md. A group's `everyone` lists all that have ever been in it, oldest first.

/** Returns the route's `debounce` or `batch` in ms, with the documented defaults. */
export function ruleOf(kind, route) {
  const { by, maxSeconds, seconds = Math.min(5, maxSeconds ?? 5), size = 50 } = route[kind];
  const longest = 1000 * (maxSeconds ?? 6 * seconds);
  return { kind, by, quiet: 1000 * seconds, longest, size: kind === 'batch' ? size : Number.POSITIVE_INFINITY };
}

/** Returns the place that a delivery has, or would have, in a list that is sorted by id. */
export function placeOf({ id }, list) {
  let [low, high] = [0, list.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    [low, high] = list[middle].id < id ? [middle + 1, high] : [low, middle];
  }
  return low;
}

export const membersFrom = (first, { everyone }) => everyone.slice(placeOf(first, everyone));

/** Whether the delivery has been waiting in its group, where any forwarder can find it, since before that time. */
export const isWaitingSince = ({ state, generation, event }, time) =>
  state === 'pending' && generation === 0 && event?.ackedAt > 0 && event.ackedAt < time;

function endOf(first, later) {
  const { quiet, longest } = first.rule;
  let last = first;
  for (const one of later) {
    if (one.createdAt - last.createdAt >= quiet || one.createdAt - first.createdAt >= longest) break;
    last = one;
  }
  return Math.min(last.createdAt + quiet, first.createdAt + longest);
}

// A group may or may not list a member that has been cancelled, or whose sender has had no answer. So there are times at
// which neither of the next two functions returns true.

/** Whether the call of a group's first member is certainly not being held for more events. */
export function hasEnded(front, group, now) {
  if (!front.rule || group.lastCall?.delivery === front) return true;
  const members = membersFrom(front, group);
  return members.filter((one) => isWaitingSince(one, now)).length >= front.rule.size || endOf(front, members) <= now;
}

/** Whether the call of a group's first member is certainly being held for more events. */
export function isOpen(front, group, now) {
  if (!front.rule || front.generation > 0 || front.attempts > 0 || front.hasReplaced) return false;
  const members = membersFrom(front, group);
  const waiting = members.filter((one) => isWaitingSince(one, now));
  return members.length < front.rule.size && now < endOf(front, waiting);
}
