// Adds to a delivery's advice the steps that can work now. They follow from three facts:
//
// - A retry or a replay never reads the route. It uses the delivery's own target, and a job's own chunks.
// - A reroute needs a route of the same name that stores events.
// - A reroute keeps a job's chunks only if the path is the same and some items are done.

import {
  canRunAgain,
  type Delivery,
  failedAfterDelivery,
  isDismissed,
} from '../../../lambda/model/delivery/delivery.js';
import { isFailed } from '../../../lambda/model/n8n/execution.js';
import { OUTCOMES } from '../../../lambda/model/n8n/response-meaning.js';
import { lacksTarget } from '../../../lambda/model/routing/route.js';
import { isTriggerRoute } from '../../../lambda/model/triggers/route-name.js';
import { OPERATOR, type StoredRoute } from '../../../lambda/store/routes/routes.js';
import { pluralise } from '../counting.js';
import type { Advice, Choice } from './advice.js';
import { TRIGGER_GONE } from './trigger-advice.js';

/** The gateway as it is now, which may not be as it was when the event was accepted. */
export interface Present {
  readonly route: StoredRoute | undefined;
  readonly destinations: readonly string[];
}

export const sentences = (...parts: readonly (string | false | undefined)[]): string => parts.filter(Boolean).join(' ');

export function canReroute(route: StoredRoute | undefined): route is StoredRoute {
  return route !== undefined && route.mode !== 'proxy';
}

/** A delivery that n8n has taken cannot be cancelled, so its failure is dismissed. */
export function givingUp({ id, state }: Delivery): Choice {
  return state === 'delivered'
    ? { when: 'To accept the failure', command: ['deliveries', 'dismiss', id] }
    : { when: 'If it should not run', command: ['deliveries', 'cancel', id] };
}

function hasFailed({ state, history }: Delivery): boolean {
  const last = history.at(-1);
  if (state !== 'pending') return true;
  return last !== undefined && (OUTCOMES[last.meaning] !== 'delivered' || isFailed(last.execution?.status));
}

/** Offers to send the delivery again to the target that it has. `canEdit` says whether the console can edit its route. */
function toSameTarget(advice: Advice, delivery: Delivery, canEdit: boolean): Advice {
  if (advice.remedy === 'resume' || advice.waitsFor || !hasFailed(delivery)) return advice;
  const isPending = delivery.state === 'pending';
  const comesFirst = advice.remedy === 'secret' || (advice.remedy === 'edit' && canEdit);
  return {
    ...advice,
    remedy: comesFirst ? advice.remedy : isPending ? 'try' : 'replay',
    choices: [
      { when: isPending ? 'To try it now' : 'To send it again', command: ['replay', delivery.id] },
      ...(isPending ? [] : [givingUp(delivery)]),
    ],
  };
}

function withoutRoute(advice: Advice, delivery: Delivery, { route, destinations }: Present): Advice {
  const gone = route ? 'Its route is now a proxy route' : 'Its route has been removed';
  const restore = `${route ? 'make the route store events' : `add a route named ${delivery.route}`} again, and then reroute it`;
  const reroute: Choice = { when: 'Once the route is back', command: ['replay', delivery.id, '--reroute'] };
  if (!destinations.includes(delivery.destination))
    return {
      meaning: `${advice.meaning} ${gone}, and its destination is no longer deployed.`,
      action: `It has nowhere to go. To deliver it, ${restore}.`,
      remedy: delivery.state === 'delivered' ? 'dismiss' : 'cancel',
      choices: [reroute, givingUp(delivery)],
    };
  const same = toSameTarget(advice, delivery, false);
  const replay = same.choices?.slice(0, 1) ?? [];
  return {
    ...same,
    meaning: `${advice.meaning} ${gone}, but the delivery keeps its target.`,
    action: sentences(
      advice.remedy === 'edit' ? 'Publish a workflow at this path.' : advice.action,
      `To send the delivery elsewhere, ${restore}.`,
    ),
    choices: [...replay, reroute, givingUp(delivery)],
  };
}

/** The forwarder calls no trigger that it does not know, so the delivery cannot keep its target. */
function withoutTrigger(delivery: Delivery): Advice {
  return {
    meaning: 'It cannot be sent to n8n.',
    action: TRIGGER_GONE,
    remedy: delivery.state === 'delivered' ? 'dismiss' : 'cancel',
    choices: [{ when: 'Once the trigger is back', command: ['replay', delivery.id] }, givingUp(delivery)],
  };
}

function toNewTarget(advice: Advice, delivery: Delivery, route: StoredRoute): Advice {
  const { id, job, path } = delivery;
  const goesOn = job !== undefined && job.next > 0 && route.to.some((target) => target.path === path);
  const repeats = job?.next ? `, so the ${pluralise(job.next, 'item')} already done will be sent again` : '';
  const start = route.split
    ? 'The job starts again'
    : 'The route has no split now, and sends the whole body in one call';
  return {
    meaning: `${advice.meaning} The route no longer has this target.`,
    action: sentences('Reroute it to the targets that the route has now.', job && !goesOn && `${start}${repeats}.`),
    command: ['replay', id, '--reroute'],
    remedy: 'reroute',
    choices: [givingUp(delivery)],
  };
}

/** For a job whose route still has its target, but no `split`. */
function withoutSplit(advice: Advice, { id, job, path, resolvedPath }: Delivery): Advice {
  const wholeBody: Choice = job?.next
    ? { when: 'To send a copy of the whole body', command: ['replay', id, '--to', resolvedPath ?? path] }
    : { when: 'To send the whole body instead', command: ['replay', id, '--reroute'] };
  return {
    ...advice,
    meaning: `${advice.meaning} The route no longer has split, but this job keeps its chunks.`,
    action: sentences(
      advice.action,
      job?.next
        ? `Both a replay and a reroute send the remaining ${pluralise(job.total - job.next, 'item')} in chunks. If the workflow no longer takes chunks, send it a copy of the whole body, and cancel the job.`
        : 'A replay sends the items in chunks, and a reroute sends the whole body in one call.',
    ),
    choices: [...(advice.choices ?? []), wholeBody],
  };
}

export function withNextSteps(advice: Advice, delivery: Delivery, present: Present): Advice {
  const { state, awaiting, job } = delivery;
  const { route } = present;
  const isUnfinished = state === 'dead' || (state === 'pending' && !awaiting) || failedAfterDelivery(delivery);
  if (isDismissed(delivery)) return { meaning: `${advice.meaning} An operator has accepted the failure.` };
  if (!isUnfinished) return advice;
  if (!canRunAgain(delivery)) return { ...advice, command: givingUp(delivery).command };
  if (isTriggerRoute(delivery.route)) return route ? toSameTarget(advice, delivery, false) : withoutTrigger(delivery);
  if (!canReroute(route)) return withoutRoute(advice, delivery, present);
  if (lacksTarget(route, delivery)) return toNewTarget(advice, delivery, route);
  const same = toSameTarget(advice, delivery, route.writer === OPERATOR);
  return job && !route.split && hasFailed(delivery) ? withoutSplit(same, delivery) : same;
}
