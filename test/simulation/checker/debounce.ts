// Only the last event of a burst is sent, and only when the burst has ended. The last event is never superseded.
import { isWaitingSince, membersFrom, placeOf } from './burst.js';

export function checkDebouncedCall(call, delivery, group, report) {
  const { newestSent, everyone } = group;
  if (newestSent?.id > delivery.id)
    return report('debounce', 'an older event was sent after a newer one', delivery, newestSent);
  group.newestSent = delivery;
  if (newestSent === delivery || delivery.generation > 0) return;

  const { quiet, longest } = delivery.rule;
  // The event that was sent last can start this burst only if it has been replayed.
  const from = newestSent ? placeOf(newestSent, everyone) + Number(newestSent.generation === 0) : 0;
  const unsent = everyone.slice(from, placeOf(delivery, everyone) + 1);
  const first = unsent.find(({ createdAt }) => delivery.createdAt - createdAt < longest);
  const earliestEnd = Math.min(delivery.createdAt + quiet, first.createdAt + longest);
  if (call.startedAt < earliestEnd) report('early', 'an event was sent before its burst had ended', delivery);
  const newer = membersFrom(delivery, group).find((one) => one !== delivery && isWaitingSince(one, earliestEnd));
  if (newer) report('debounce', 'an event was sent that is not the last of its burst', delivery, newer);
}

/** Call this when a delivery has become superseded. `by` is the delivery that it links to. */
export function checkSuperseded(delivery, by, group, report) {
  if (delivery.rule?.kind !== 'debounce' || !(by?.id > delivery.id) || !group.everyone.includes(by))
    return report('debounce', 'a superseded delivery does not link to a newer one of its group', delivery, by);
  by.hasReplaced = true;
  if (delivery.calls.at(-1)?.generation === delivery.generation)
    report('debounce', 'a delivery was both sent and superseded', delivery);
  // An event that is stored late or replayed gives way to any newer one that has been chosen.
  if (!isWaitingSince({ ...delivery, state: delivery.was.state }, by.createdAt)) return;
  const { quiet, longest } = delivery.rule;
  const chain = group.everyone.slice(placeOf(delivery, group.everyone), placeOf(by, group.everyone) + 1);
  const hasGap = chain.some((one, at) => at > 0 && one.createdAt - chain[at - 1].createdAt >= quiet);
  if (hasGap || by.createdAt - delivery.createdAt >= longest)
    report('debounce', 'an event was superseded by one of a later burst', delivery, by);
}
