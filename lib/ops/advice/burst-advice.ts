// Explains a delivery under `debounce` or `batch`.

import { mayHaveRun } from '../../../lambda/model/burst/batch.js';
import {
  type Delivery,
  failedAfterDelivery,
  isDismissed,
  orderingGroupOf,
} from '../../../lambda/model/delivery/delivery.js';
import type { BurstWait } from '../../../lambda/store/flow/burst-waits.js';
import type { Store } from '../../../lambda/store/store.js';
import type { CommandLine } from '../../command-line.js';
import { pluralise } from '../counting.js';
import { type Advice, type Choice, isTooLarge } from './advice.js';
import { givingUp, sentences } from './next-steps.js';

const AT_THE_END = {
  debounce: 'Then the newest event of the burst is sent, and the others are superseded.',
  batch: 'Then all events of the burst are sent in one call.',
} as const;

/** Returns the delivery whose call must end before this one's can start. */
function aheadOf({ id }: Delivery, { front, leader, isOpen }: BurstWait): string | undefined {
  const hasStarted = Boolean(front.lease ?? front.awaiting) || front.failures + front.doubts > 0;
  return front.id !== id && !leader && (hasStarted || !isOpen) ? front.id : undefined;
}

/** Returns undefined unless the delivery's burst says all that there is to say. */
export function burstAdviceFor(delivery: Delivery, wait: BurstWait | undefined): Advice | undefined {
  const { burst, supersededBy } = delivery;
  const newer = supersededBy ?? wait?.supersededBy;
  if (newer)
    return {
      meaning: 'A newer event with the same key has replaced this one, because of debounce. This one is not sent.',
      action: 'See what became of the newer event.',
      command: ['deliveries', 'show', newer],
    };
  const waitsFor = wait && aheadOf(delivery, wait);
  if (waitsFor)
    return {
      meaning: `It waits for the delivery ${waitsFor}, because the calls for events with the same key are made one at a time.`,
      action: 'If this lasts, see what holds that delivery up.',
      command: ['deliveries', 'show', waitsFor],
      waitsFor,
    };
  if (!burst || !wait?.isOpen) return undefined;
  const full = burst.size ? `, or when it has ${pluralise(burst.size, 'event')}` : '';
  return {
    meaning: `Its burst is still open, so it is not late. A burst ends after ${pluralise(burst.seconds, 'second')} without a new event, or ${pluralise(burst.maxSeconds, 'second')} after its first event${full}. ${AT_THE_END[burst.kind]}`,
  };
}

export const REPLAY_SENDS_ALONE =
  'A replay sends each event of a batch in a call of its own, so only those that the workflow cannot take fail again.';

/** Whether the delivery was sent together with others. */
export function isInSharedBatch({ id, batchId, members = [] }: Delivery): boolean {
  return batchId !== undefined && (batchId !== id || members.length > 0);
}

const hasFailed = (delivery: Delivery): boolean =>
  delivery.state === 'dead' || (failedAfterDelivery(delivery) && !isDismissed(delivery));

/** For a failure that `debounce` will not send again, returns the id of the newer delivery to which it has gone on. */
export async function overtakerOf(store: Store, delivery: Delivery): Promise<string | undefined> {
  const group = hasFailed(delivery) && delivery.burst?.kind === 'debounce' ? orderingGroupOf(delivery) : undefined;
  const headId = group && (await store.orderingGroups.headIdOf(group));
  return headId && headId > delivery.id ? headId : undefined;
}

export const OVERTAKEN =
  'A newer event with the same key has been sent since, and debounce never sends an older event after a newer one.';

/** Replaces the steps for a failure that has been overtaken. This does not hold for other failures of the same cause. */
export async function unlessOvertaken(advice: Advice, delivery: Delivery, store: Store): Promise<Advice> {
  const newer = await overtakerOf(store, delivery);
  if (!newer) return advice;
  const remedy = delivery.state === 'dead' ? 'cancel' : 'dismiss';
  return {
    meaning: `${advice.meaning} ${OVERTAKEN}`,
    action: `This event cannot be sent again, so ${remedy} it.`,
    command: givingUp(delivery).command,
    remedy,
    choices: [{ when: 'To see the newer event', command: ['deliveries', 'show', newer] }],
  };
}

const LATER_EVENTS_WAIT = 'Later events with the same key wait until it is delivered, dead or cancelled.';

/** Whether a pending delivery is to be tried again after an attempt in which its workflow may have run. */
function isFailingInWorkflow({ state, awaiting, doubts, history }: Delivery): boolean {
  const last = history.at(-1);
  return state === 'pending' && !awaiting && doubts > 0 && last !== undefined && mayHaveRun(last);
}

function batchReplay({ remedy }: Advice, { state, batchId = '' }: Delivery): CommandLine {
  const selection = ['--batch', batchId, ...(state === 'delivered' ? ['--execution', 'failed'] : [])];
  return ['replay', ...selection, ...(remedy === 'reroute' ? ['--reroute'] : [])];
}

/** For a delivery that holds up its group, perhaps because of one bad event. */
function whileRetrying(advice: Advice, delivery: Delivery): Advice {
  const choices = advice.choices ?? [];
  const otherThan = (verb: string): Choice[] => choices.filter(({ command }) => !command.includes(verb));
  if (!isInSharedBatch(delivery))
    return {
      ...advice,
      meaning: `${advice.meaning} ${LATER_EVENTS_WAIT}`,
      choices: [...otherThan('cancel'), { ...givingUp(delivery), when: 'To let later events go on' }],
    };
  return {
    ...advice,
    meaning: `${advice.meaning} The whole batch is being retried, so another event in it may be the cause. ${LATER_EVENTS_WAIT}`,
    action: sentences(advice.action, REPLAY_SENDS_ALONE),
    choices: [{ when: 'To find the bad event', command: batchReplay(advice, delivery) }, ...otherThan('replay')],
  };
}

function afterFailedBatch(advice: Advice, delivery: Delivery): Advice {
  const { state, batchId = '', history } = delivery;
  const isForItsSize = history.slice(-1).some(isTooLarge);
  const mayBeOneEvent = !isForItsSize && history.some(mayHaveRun);
  return {
    ...advice,
    meaning: `${advice.meaning} The whole batch had this outcome${mayBeOneEvent ? ', so another event in it may be the cause' : ''}.`,
    action:
      sentences(
        advice.action,
        isForItsSize && 'Or lower the batch\'s "size". A replay sends each event of this batch in a call of its own.',
        mayBeOneEvent && REPLAY_SENDS_ALONE,
      ) || undefined,
    choices: [
      { when: 'To replay the whole batch', command: batchReplay(advice, delivery) },
      ...(state === 'dead'
        ? []
        : [{ when: "To accept the whole batch's failure", command: ['deliveries', 'dismiss', '--batch', batchId] }]),
      ...(advice.choices ?? []),
    ],
  };
}

/** Whether the delivery's route had `debounce` or `batch`, but its event had no value for `by`. */
export function lacksBurstKey(delivery: Delivery): boolean {
  return delivery.burst !== undefined && orderingGroupOf(delivery) === undefined;
}

/** Adds what follows from the delivery's being sent with others, ahead of others, or alone. */
export function withBurstSteps(advice: Advice, delivery: Delivery): Advice {
  const { burst } = delivery;
  if (!burst) return advice;
  if (lacksBurstKey(delivery))
    return {
      ...advice,
      meaning: `${advice.meaning} The event had no value for ${burst.kind}.by, so it is in no burst and goes to n8n alone.`,
    };
  const isHeld = advice.pause !== undefined || advice.waitsFor !== undefined;
  if (isFailingInWorkflow(delivery) && !isHeld) return whileRetrying(advice, delivery);
  return isInSharedBatch(delivery) && hasFailed(delivery) ? afterFailedBatch(advice, delivery) : advice;
}
