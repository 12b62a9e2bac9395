// Promises 3 and 4: n8n sees a delivery again only for a reason, never twice at once, and with the sender's bytes.

/** Whether the gateway cannot know that n8n took the call, because its forwarder met a fault before it could save. */
export const isUnrecorded = (call) => !call.isSaved && call.invocation.faultedAt >= call.startedAt;

export const hasFailed = (execution) => ['error', 'crashed', 'canceled'].includes(execution?.status);

/** Call this before the call is added to the delivery's calls. */
export function checkRepeat(call, delivery, report) {
  const isSendersBody = !delivery.isJob && delivery.rule?.kind !== 'batch';
  if (isSendersBody && delivery.event && !delivery.event.texts.includes(call.body))
    report('bytes', 'n8n got a body that the sender did not send', delivery);
  if (delivery.state !== 'pending') report('repeat', `n8n was called for a ${delivery.state} delivery`, delivery);
  const last = delivery.calls.at(-1);
  if (last && !last.endedAt) report('overlap', 'two calls of one delivery are in flight', delivery);
  const same = delivery.calls.findLast(({ id }) => id === call.id);
  if (!same?.ok || same.generation !== delivery.generation || hasFailed(same.execution) || isUnrecorded(same)) return;
  // A workflow that processes none of a chunk's items is sent the chunk again.
  if (delivery.isJob && itemsTakenBy(same).length === 0) return;
  report('repeat', 'n8n was called again after an attempt that succeeded', delivery);
}

export function itemsTakenBy({ body, result }) {
  const processed = /"processed":\s*"?(\d+)/.exec(result.body.toString())?.[1];
  return JSON.parse(body).items.slice(0, processed && Number(processed));
}
