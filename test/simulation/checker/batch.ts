// A batch has its senders' bytes, oldest first, and keeps its id and its members. No event is run in two batches.
import { isWaitingSince, membersFrom } from './burst.js';
import { hasFailed, isUnrecorded } from './once.js';

/** Returns the deliveries whose events are in the body, or undefined if it is not exactly what their senders sent. */
function membersIn({ id, body }, leader, ledger) {
  const start = `{"batch_id":"${id}","items":[`;
  if (!body.startsWith(start)) return undefined;
  const { items, events } = JSON.parse(body);
  let offset = start.length;
  const members = events.map(({ id: eventId, received_at }) => {
    const event = ledger.events.get(eventId);
    const text = event?.texts.find((one) => body.startsWith(one, offset));
    if (text === undefined) return undefined;
    offset += text.length + 1;
    // A reroute may just have moved the delivery to another group.
    const found = event.deliveries.filter((one) => one === leader || one.lanes.has(leader.lane));
    const member = found.find(({ state, lane }) => state === 'pending' && lane === leader.lane) ?? found[0];
    return member?.createdAt === Date.parse(received_at) ? member : undefined;
  });
  return items.length === members.length && members[0] === leader && !members.includes(undefined) ? members : undefined;
}

export function checkBatch(call, leader, ledger, report) {
  const members = membersIn(call, leader, ledger);
  if (!members) return report('bytes', "a batch's items and events are not those that its senders sent", leader);
  if (members.length > leader.rule.size) report('batch', `a batch has ${members.length} events`, leader);
  if (members.some((one, at) => at > 0 && one.id <= members[at - 1].id))
    report('order', "a batch's items are not oldest first", leader);
  if (leader.batch) checkSameMembers(members, leader, report);
  else if (leader.lane) checkNewBatch(call, members, ledger.groupOf(leader), report);
  if (!leader.batch && members.length > 1 && leader.batchCalls?.some(({ ran }) => ran))
    report('batch', 'a new batch has an id that a workflow has run', leader);
  leader.batchCalls = [...(leader.batchCalls ?? []), call];
  leader.batch = members;
  for (const member of members) checkMember(call, member, leader, report);
}

function checkSameMembers(members, leader, report) {
  const [before, now] = [new Set(leader.batch), new Set(members)];
  const changed = [...before, ...now].find((one) => before.has(one) !== now.has(one) && !one.intervenedAt);
  if (changed) report('batch', 'a batch was sent again with other members', leader, changed);
}

function checkNewBatch(call, members, group, report) {
  const [leader, last] = [members[0], members.at(-1)];
  const { quiet, longest, size } = leader.rule;
  const candidates = membersFrom(leader, group);
  const isTimeUp = call.startedAt >= Math.min(last.createdAt + quiet, leader.createdAt + longest);
  if (!isTimeUp && candidates.length < size && leader.generation === 0)
    report('early', 'a batch was sent before its burst had ended', leader);
  const taken = new Set(members);
  const skipped = candidates.find((one) => !taken.has(one) && isWaitingSince(one, last.createdAt));
  if (skipped) report('order', 'a batch has left out an event that is older than its last', leader, skipped);
}

function checkMember(call, member, leader, report) {
  // An operator's change can come between the forwarder's last look at a member and the call.
  const isRaced = member !== leader && member.intervenedAt >= leader.leasedAt;
  const before = member.sentIn;
  member.sentIn = { call, generation: member.generation, isRaced };
  if (isRaced) return;
  if (member.state !== 'pending') report('repeat', `a batch has a ${member.state} delivery`, member, leader);
  if (!before || before.isRaced || before.generation !== member.generation) return;
  const earlier = before.call;
  if (earlier.delivery.intervenedAt >= earlier.startedAt) return;
  if (earlier.id !== call.id) report('batch', 'an event has moved to another batch', member, earlier.delivery, leader);
  else if (earlier.ok && !hasFailed(earlier.execution) && !isUnrecorded(earlier))
    report('repeat', 'an event was sent again after its batch had succeeded', member, leader);
}
