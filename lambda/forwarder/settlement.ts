import type { Attempt, Delivery } from '../model/delivery.js';
import { persistently } from '../model/parallel.js';
import { FAILED, type Result } from '../model/result.js';
import { log } from '../telemetry/log.js';
import { publish } from '../telemetry/metrics.js';
import { LEASE_MARGIN, type Run, saveSurely } from './run.js';

/** What a result needs to get back to the verifier before it stops waiting. */
const WAY_BACK = 150;

/** Writes down where an attempt, or giving up, has left a delivery. Undefined if someone else changed it first. */
export async function settle(
  changed: Delivery,
  run: Run,
  attempt?: Attempt,
  result: Result = FAILED,
): Promise<Delivery | undefined> {
  const hasResult = changed.state !== 'pending' && changed.answer;
  const saved = await saveSurely(hasResult ? await withResultKept(changed, result, attempt, run) : changed, run);
  if (saved) report(saved, attempt);
  return saved;
}

/** The result goes first, so that a finished delivery always has one. */
async function withResultKept(
  finished: Delivery,
  result: Result,
  attempt: Attempt | undefined,
  run: Run,
): Promise<Delivery> {
  const way = await persistently(Date.now() + LEASE_MARGIN / 4, () =>
    run.store.results.put(finished, result, attempt, Date.now() + WAY_BACK < (run.replyBy ?? 0) ? 'reply' : 'later'),
  );
  // After a replay, the reply is long gone.
  if ((way === 'reply' && finished.generation === 0) || !finished.followsUp) return finished;
  return { ...finished, dueAt: 0, giveUpAt: Date.now(), owed: [...(finished.owed ?? []), 'follow-up'] };
}

function report(delivery: Delivery, attempt: Attempt | undefined): void {
  const { id, route, destination, path, state, reason, dueAt, createdAt, generation } = delivery;
  // A replay's age says how long its operator took.
  if (state === 'delivered')
    publish({ Delivered: 1, DeliveryLatency: generation === 0 ? Date.now() - createdAt : undefined });
  else if (!attempt?.processed) publish(state === 'dead' ? { Dead: 1 } : { Retried: 1 });
  log[state === 'delivered' || attempt?.processed ? 'info' : 'warn']('attempt', {
    deliveryId: id,
    route,
    destination,
    path,
    attempt: attempt?.number,
    status: attempt?.status,
    meaning: attempt?.meaning,
    latencyMs: attempt?.latencyMs,
    error: attempt?.error,
    items: attempt?.items?.join('-'),
    processed: attempt?.processed,
    state,
    reason,
    retryInMs: state === 'pending' ? Math.max(0, dueAt - Date.now()) : undefined,
  });
}
