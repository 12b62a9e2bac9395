// Promises 2 and 9: what a sender is told, and what the table says, is true.
import { valueAt } from './ledger.js';
import { hasFailed, isUnrecorded, itemsTakenBy } from './once.js';

export function checkReply(event, reply, report) {
  const { route, deliveries } = event;
  if (event.id !== reply.eventId) return report('stored', `${event.identity} was acknowledged, but is not stored`);
  const expected = route.to.filter(({ when }) => !when).length;
  if (deliveries.length < expected)
    report('stored', `${event.identity} was acknowledged with ${deliveries.length} of ${expected} deliveries`);
  if (route.mode !== 'sync' || reply.status === 202 || reply.status >= 500) return;
  const isOwn = ({ result }) => result.status === reply.status && result.body.toString() === reply.body;
  if (!deliveries.some(({ answer, calls }) => answer === 'reply' && calls.some(isOwn)))
    report('reply', `a sync caller got an answer that is not its own: ${reply.body.slice(0, 80)}`, ...deliveries);
}

/** Call this when a delivery has changed its state. */
export function checkNewState(delivery, writer, report) {
  const { state, calls, event, was, sentIn } = delivery;
  if (was.state === 'superseded' || (was.state === 'delivered' && was.generation === delivery.generation))
    report('status', `a ${was.state} delivery became ${state}`, delivery);
  if (state === 'cancelled' && writer?.instance.role !== 'operator')
    report('status', 'a delivery was cancelled, and not by an operator', delivery);
  const batch = sentIn?.generation === delivery.generation && !sentIn.isRaced ? sentIn.call : undefined;
  if (state === 'dead' && batch?.ok && !batch.execution && !isUnrecorded(batch))
    report('status', 'stored as dead, but n8n took its batch', delivery);
  if (state !== 'delivered') return;
  const isBatched = delivery.rule?.kind === 'batch';
  const last = isBatched ? sentIn?.call : calls.at(-1);
  // A workflow's refusal is passed on to a sync caller, and counts as delivered.
  const isTaken = last?.endedAt && (last.ok || (delivery.answer && last.ran && last.result.status));
  if (!isTaken || (isBatched ? sentIn : last).generation !== delivery.generation)
    return report('status', 'stored as delivered, but n8n did not take it', delivery);
  const { execution } = last;
  if (delivery.waitFor && execution && !execution.isUnsaved && (!execution.stoppedAt || hasFailed(execution)))
    report('status', `stored as delivered, but its execution is ${execution.status}`, delivery);
  if (!delivery.isJob || !event?.route.split) return;
  const taken = new Set(calls.flatMap((call) => (call.ok ? itemsTakenBy(call) : [])).map((one) => JSON.stringify(one)));
  const missing = valueAt(event.texts[0], event.route.split.items).filter((one) => !taken.has(JSON.stringify(one)));
  if (missing.length > 0) report('job', `stored as delivered, but ${missing.length} items did not arrive`, delivery);
}
