// The rules under "Order" in docs/reliability.md.

/** The member that its group has begun to deliver, and that has neither finished nor been replayed since. */
export function startedMemberOf({ lastCall }) {
  const delivery = lastCall?.delivery;
  return delivery?.state === 'pending' && delivery.generation === lastCall.generation ? delivery : undefined;
}

/** The member whose turn it is. */
export const frontOf = (group) => startedMemberOf(group) ?? [...group.members].reduce((a, b) => (a.id < b.id ? a : b));

function overtakes(delivery, older) {
  if (older.generation === 0) return older.event?.ackedAt > 0 && older.event.ackedAt < delivery.createdAt;
  const command = older.replayedBy;
  if (!command || command.faultedAt) return false;
  // One command replays the oldest first. A delivery that was pending already may have been the head.
  if (command === delivery.replayedBy && !delivery.wasPendingAtReplay) return true;
  if (!command.endedAt) return false;
  // A replayed delivery waits for the group's head, and for no other.
  older.waitedFor ??= delivery;
  return older.waitedFor !== delivery;
}

export function checkOrder(call, delivery, group, report) {
  const started = startedMemberOf(group);
  const { lastCall } = group;
  group.lastCall = call;
  if (started === delivery) return;
  if (started) return report('order', 'a group went on while another of its members was unfinished', delivery, started);
  if (lastCall && !lastCall.endedAt && !lastCall.invocation.isKilled)
    return report('order', 'two calls of one group are in flight', delivery, lastCall.delivery);
  // An older event cannot be sent any more, and debounce.ts checks that it may be superseded.
  if (delivery.rule?.kind === 'debounce') return;
  for (const other of group.members)
    if (other.createdAt < delivery.createdAt && overtakes(delivery, other))
      return report('order', 'a delivery went ahead of an older one in its group', delivery, other);
}
