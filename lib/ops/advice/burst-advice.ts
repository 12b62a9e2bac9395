// Explains a delivery under `debounce` or `batch`.
import {
  type Delivery,
  failedAfterDelivery,
  isDismissed,
  orderingGroupOf,
} from '../../../lambda/model/delivery/delivery.js';
import { OUTCOMES } from '../../../lambda/model/n8n/response-meaning.js';
import type { BurstWait } from '../../../lambda/store/flow/burst-waits.js';
import type { Store } from '../../../lambda/store/store.js';
import { pluralise } from '../counting.js';
import type { Advice } from './advice.js';

const AT_THE_END = {
  debounce: 'Then the newest event of the burst is sent, and the others are superseded.',
  batch: 'Then all events of the burst are sent in one call.',
} as const;

/** Returns undefined unless the delivery's burst says all that there is to say. */
export function burstAdviceFor({ burst, supersededBy }: Delivery, wait: BurstWait | undefined): Advice | undefined {
  const newer = supersededBy ?? wait?.supersededBy;
  if (newer)
    return {
      meaning: 'A newer event with the same key has replaced this one, because of debounce. This one is not sent.',
      action: 'See what became of the newer event.',
      command: ['deliveries', 'show', newer],
    };
  if (!burst || !wait?.isOpen) return undefined;
  const full = burst.size ? `, or when it has ${pluralise(burst.size, 'event')}` : '';
  return {
    meaning: `Its burst is still open, so it is not late. A burst ends after ${pluralise(burst.seconds, 'second')} without a new event, or ${pluralise(burst.maxSeconds, 'second')} after its first event${full}. ${AT_THE_END[burst.kind]}`,
  };
}

/** For the plan or the outcome of a replay, a reroute or a redrive. */
export function describeSuperseding(count: number): string {
  return `${pluralise(count, 'delivery', 'deliveries')} will be superseded and not sent, because debounce sends no event that a newer one has replaced.`;
}

export const REPLAY_SENDS_ALONE =
  'A replay sends each event of a batch in a call of its own, so only those that the workflow cannot take fail again.';

/** Whether the delivery was sent together with others. */
export function isInSharedBatch({ id, batchId, members = [] }: Delivery): boolean {
  return batchId !== undefined && (batchId !== id || members.length > 0);
}

const hasFailed = (delivery: Delivery): boolean =>
  delivery.state === 'dead' || (failedAfterDelivery(delivery) && !isDismissed(delivery));

/** Returns other advice for a failure that `debounce` will not send again, because it has gone on to a newer event. */
export async function overtakenAdviceFor(
  store: Store,
  delivery: Delivery,
  advice: Advice,
): Promise<Advice | undefined> {
  const group = hasFailed(delivery) && delivery.burst?.kind === 'debounce' ? orderingGroupOf(delivery) : undefined;
  const headId = group && (await store.orderingGroups.headIdOf(group));
  if (!headId || headId <= delivery.id) return undefined;
  return {
    meaning: `${advice.meaning} A newer event with the same key has been sent since.`,
    action: 'A replay does not send this event, but marks it as superseded.',
    remedy: 'replay',
    choices: [
      { when: 'To see the newer event', command: ['deliveries', 'show', headId] },
      { when: 'To mark it as superseded', command: ['replay', delivery.id] },
    ],
  };
}

/** Adds what follows from the delivery's having been sent together with others. */
export function withBatchSteps(advice: Advice, delivery: Delivery): Advice {
  const { state, batchId, history } = delivery;
  if (!batchId || !isInSharedBatch(delivery) || !hasFailed(delivery)) return advice;
  const mayHaveRun = history.some(({ meaning }) => OUTCOMES[meaning] !== 'not-run');
  const meaning = `${advice.meaning} The whole batch had this outcome${mayHaveRun ? ', so another event in it may be the cause' : ''}.`;
  const replay = ['replay', '--batch', batchId, ...(state === 'dead' ? [] : ['--execution', 'failed'])];
  return {
    ...advice,
    meaning,
    action: [advice.action, mayHaveRun && REPLAY_SENDS_ALONE].filter(Boolean).join(' ') || undefined,
    choices: [
      {
        when: 'To replay the whole batch',
        command: advice.remedy === 'reroute' ? [...replay, '--reroute'] : replay,
      },
      ...(state === 'dead'
        ? []
        : [{ when: "To accept the whole batch's failure", command: ['deliveries', 'dismiss', '--batch', batchId] }]),
      ...(advice.choices ?? []),
    ],
  };
}
