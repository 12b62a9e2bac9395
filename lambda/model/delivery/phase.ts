import { SECOND } from '../time.js';
import { type Delivery, type FinalTask, isUnfinished } from './delivery.js';

/** How soon to look again at a delivery that another forwarder is working on. */
const LOOK_AGAIN = { leased: 3 * SECOND, checked: SECOND };

/** What a delivery is doing. `at` is the time from which a forwarder should look at it. */
export type Phase = { readonly at: number } & (
  | { readonly kind: 'finished' }
  /** It is waiting for its next attempt, which may be due already. */
  | { readonly kind: 'waiting' }
  /** A forwarder is making a call for it. */
  | { readonly kind: 'leased' }
  /** A forwarder stopped during an attempt, perhaps after n8n had received the request. */
  | { readonly kind: 'interrupted' }
  /** n8n has taken it, and its execution has not been seen to end. */
  | { readonly kind: 'running' }
  /** It is delivered or dead, and has a final task left. */
  | { readonly kind: 'closing'; readonly task: FinalTask }
);

export function phaseOf(delivery: Delivery, now: number): Phase {
  if (!isUnfinished(delivery)) return { kind: 'finished', at: Number.POSITIVE_INFINITY };
  const { lease, awaiting, owed: [task] = [], dueAt: at } = delivery;
  const isLeased = (lease?.until ?? 0) > now;
  if (awaiting) return { kind: 'running', at: isLeased ? now + LOOK_AGAIN.checked : at };
  if (isLeased) return { kind: 'leased', at: now + LOOK_AGAIN.leased };
  if (task) return { kind: 'closing', task, at };
  return lease ? { kind: 'interrupted', at: now } : { kind: 'waiting', at };
}
