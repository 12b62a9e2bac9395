import { setTimeout as sleep } from 'node:timers/promises';
import { isLeased } from '../model/delivery.js';
import { type DeliverCall, type DirectAnswer, pack } from '../model/direct-call.js';
import { advance } from './advance.js';
import type { Run } from './run.js';

/** Attempts a delivery for a sender that is waiting. Whatever is left undone, the verifier's message picks up. */
export async function deliverNow({ id, replyBy }: DeliverCall, run: Run): Promise<DirectAnswer> {
  const { deliveries, results } = run.store;
  let delivery = await deliveries.get(id);
  if (delivery) await advance(delivery, { ...run, replyBy });

  // A copy of the request may have got to it first.
  for (
    delivery = await deliveries.get(id);
    delivery && isLeased(delivery, Date.now()) && Date.now() < replyBy;
    delivery = await deliveries.get(id)
  ) {
    await sleep(100);
  }
  const stored = Date.now() < replyBy ? await results.get(id) : undefined;
  if (!stored?.result || (stored.way === 'later' && delivery?.followsUp)) return {};
  return stored.result.reply ? { reply: pack(stored.result.reply) } : { failure: stored.result.failure };
}
