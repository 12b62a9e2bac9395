import { sleep } from '../../async/runtime.js';
import { phaseOf } from '../../model/delivery/phase.js';
import { type DeliverCall, type DirectAnswer, pack } from '../../model/deployment/direct-call.js';
import type { WorkflowResult } from '../../model/n8n/workflow-result.js';
import type { ForwarderContext } from '../context.js';
import { advance } from '../delivery/advance.js';

/** Attempts a delivery for a sync caller. If this returns no result, the verifier enqueues the delivery. */
export async function deliverNow(call: DeliverCall, invocation: ForwarderContext): Promise<DirectAnswer> {
  const context = { ...invocation, replyBy: call.replyBy };
  const delivery = await context.store.deliveries.get(call.id);
  const advanced = delivery && (await advance(delivery, context));
  const result = (advanced?.kind === 'finished' && advanced.reply) || (await awaitStoredResult(call, context));
  if (!result) return {};
  return result.kind === 'reply' ? { reply: pack(result.reply) } : { failure: result.message };
}

/** A duplicate of the request may be attempting the delivery already, so this waits for any lease to end. */
async function awaitStoredResult(
  { id, replyBy }: DeliverCall,
  { store: { deliveries, results, runtime }, now }: ForwarderContext,
): Promise<WorkflowResult | undefined> {
  let delivery = await deliveries.get(id);
  while (delivery && phaseOf(delivery, now()).kind === 'leased' && now() < replyBy) {
    await sleep(100, runtime);
    delivery = await deliveries.get(id);
  }
  const stored = now() < replyBy ? await results.get(id) : undefined;
  return stored?.channel === 'later' && delivery?.followsUp ? undefined : stored?.result;
}
