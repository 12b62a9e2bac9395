import { timeText } from '../world/world.js';

const LINES = 14;

function callText({ path, id, result, endedAt, execution, invocation }, delivery) {
  const chunk = id === delivery.id ? '' : ` (chunk ${id.slice(0, 8)})`;
  const end = endedAt ? `at ${timeText(endedAt)}` : 'to come';
  const run = execution ? `, execution ${execution.id} is ${execution.status}` : '';
  const fate = invocation?.isKilled ? ', which was killed' : invocation?.faultedAt ? ', which met a fault' : '';
  return `call to ${path}${chunk}: ${result.status ?? result.cause} ${end}${run}, by ${invocation?.instance.name}${fate}`;
}

/** Records a write, cheaply enough to be done for every one. */
export function noteWrite(delivery, at, writer) {
  const { state, reason, generation, isLeased, isAwaiting, backlog, notes } = delivery;
  if (notes.push({ at, writer, state, reason, generation, isLeased, isAwaiting, backlog }) > 2 * LINES)
    notes.splice(0, LINES);
}

function writeText({ writer, state, reason, generation, isLeased, isAwaiting, backlog }) {
  const facts = [reason, generation && `generation ${generation}`, isLeased && 'leased', isAwaiting && 'awaiting'];
  return `stored as ${[state, ...facts, backlog].filter(Boolean).join(', ')}, by ${writer?.instance.name}`;
}

/** The latest things that happened to a delivery, as lines of text. */
export function historyOf(delivery) {
  const { id, route, destination, lane, event, notes, calls, sentIn } = delivery;
  const entries = [
    ...notes.map((note) => [note.at, writeText(note)]),
    ...calls.slice(-LINES).map((call) => [call.startedAt, callText(call, delivery)]),
    ...(sentIn ? [[sentIn.call.startedAt, `last sent in the batch ${sentIn.call.id}`]] : []),
    ...(event?.ackedAt ? [[event.ackedAt, 'acknowledged']] : []),
  ];
  const latest = entries.sort(([a], [b]) => a - b).slice(-LINES);
  return [
    `${id} (${route} to ${destination}${lane ? `, group ${lane.slice(0, 8)}` : ''})`,
    ...latest.map(([at, text]) => `  ${timeText(at)} ${text}`),
  ];
}
