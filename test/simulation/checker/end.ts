// What must hold once faults have stopped, every route is running and n8n is well.
import { RESOURCES, VISIBILITY_TIMEOUT } from '../world/resources.js';
import { repairTimeOf } from './progress.js';

export async function checkEnd(world, operator, limitMs) {
  const { clock, checker, sqs } = world;
  const { ledger, report, violations } = checker;
  const known = violations.length;
  const runUntil = (isDone, limit) =>
    clock.runUntil(() => isDone() || (checker.stopsEarly && violations.length), limit);

  if (!(await runUntil(() => ledger.pending.size === 0, limitMs))) {
    const message = `${ledger.pending.size} deliveries are still pending after ${Math.round(limitMs / 1000)} s of calm`;
    return report('unfinished', message, ...[...ledger.pending].slice(0, 2));
  }
  // The messages of a killed forwarder come back only after the queue's visibility timeout.
  const all = [...ledger.deliveries.values()];
  const isQuiet = () =>
    ledger.pending.size + world.functions.forwarder.busy.size + sqs.messages(RESOURCES.queueUrl).length === 0 &&
    !all.some(({ owes }) => owes);
  const deadline = clock.now + VISIBILITY_TIMEOUT + repairTimeOf(world);
  do await runUntil(() => false, 30_000);
  while (!isQuiet() && clock.now < deadline && violations.length === known);
  if (checker.stopsEarly && violations.length > 0) return;
  const { length } = sqs.messages(RESOURCES.queueUrl);
  if (length > 0) report('leftover', `the queue still has ${length} messages`);

  checkDeadLetters(world, all);
  checkLeftovers(world);
  const hasSuperseded = all.some(({ state }) => state === 'superseded');
  for (const state of ['pending', 'dead', ...(hasSuperseded ? ['superseded'] : [])]) {
    const listed = new Set((await operator.list({ state })).map(({ id }) => id));
    const wrong = all.filter((one) => (one.state === state) !== listed.has(one.id));
    if (wrong.length > 0) report('list', `the list of ${state} deliveries is wrong about ${wrong.length}`, wrong[0]);
  }
}

function checkDeadLetters({ sqs, checker }, deliveries) {
  const bodies = sqs.messages(RESOURCES.deadLetterQueueUrl);
  const reported = new Set(bodies.map(({ id, generation }) => `${id} ${generation}`));
  const silent = deliveries.filter(
    ({ id, state, generation }) => state === 'dead' && !reported.has(`${id} ${generation}`),
  );
  if (silent.length > 0)
    checker.report('dead-letter', `${silent.length} dead deliveries are not in the DLQ`, silent[0]);
}

function checkLeftovers({ dynamo, checker, clock, lastFaultAt }) {
  // A fault or a reroute can leave a finished member listed, until the group is next used.
  for (const { pk, sk, id, expiresAt } of dynamo.items(RESOURCES.deliveriesTable)) {
    if (!pk.S.startsWith('lane#') || lastFaultAt || checker.ledger.groupsLeft.has(pk.S.slice(5))) continue;
    const delivery = checker.ledger.deliveries.get(id?.S ?? sk.S);
    // Under `debounce`, the newest event that was chosen is remembered until the older ones have expired.
    if (id && expiresAt && delivery.rule?.kind === 'debounce') continue;
    checker.report('leftover', `the item ${sk.S} of group ${pk.S.slice(5, 13)} remains`, delivery);
  }
  // A slot's token starts with the time at which it expires. After a fault, or if an operator has taken a delivery away
  // from its execution, the slot may stay until then or until another call wants it.
  const mayStay = lastFaultAt || checker.ledger.hasForcedChange;
  for (const { pk, holders } of dynamo.items(RESOURCES.noncesTable)) {
    const held = (holders?.SS ?? []).filter((token) => !mayStay || Number.parseInt(token, 10) > clock.now + 6 * 60_000);
    const named = checker.ledger.deliveries.get(held[0]?.split('#')[1]);
    if (held.length > 0) checker.report('leftover', `${pk.S} still has ${held.length} slots in use: ${held[0]}`, named);
  }
}
