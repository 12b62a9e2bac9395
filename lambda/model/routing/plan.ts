// Chooses the targets of a verified request, and plans a delivery to each. A reroute plans a stored event in the same way.
import { isUtf8 } from 'node:buffer';
import { burstRuleOf } from '../burst/burst.js';
import type { DeliveryPlan, EventRecord } from '../delivery/event.js';
import { jobOf } from '../delivery/job.js';
import { jsonBytesOf } from '../delivery/job-items.js';
import type { Settings } from '../deployment/settings.js';
import { Refusal } from '../http/refusal.js';
import { bodyOf, exactly, type Message, type Payload } from '../http/request.js';
import { digestOf } from '../ids.js';
import { missOf } from './conditions.js';
import { requireHeadFits } from './head-size.js';
import { fillPath, parametersOf, webhookPathOf } from './path-parameters.js';
import { requireSelectable } from './readable.js';
import { type ConditionalTarget, groupSelectorOf, type Route, type Split, type Target } from './route.js';
import { bodyPath, type Extractors, labelledAs, labellingsOf, readsBody, selectForRoute } from './selector.js';

/** What planning needs to know of a request and of its provider. */
export interface Routable {
  readonly route: Route;
  readonly request: Message & { readonly receivedAt: number };
  /** The part of the request that n8n gets. */
  readonly payload: Payload;
  readonly provider: Extractors & {
    readonly staleAt?: (message: Message, receivedAt: number) => number | undefined;
    readonly chatReplies?: {
      answerGoesTo?(message: Message): 'reply' | 'follow-up' | 'nothing' | undefined;
      canFollowUp?(message: Message): boolean;
    };
  };
}

/** A target's condition reads the body as the workflow will read it, which is under the target's `contentType`. */
export function messageFor(selector: string, { contentType }: Target, request: Message): Message {
  return readsBody(selector) ? labelledAs(request, contentType) : request;
}

/** Returns the reason that a target does not get the event, if there is one. */
function firstMiss(target: ConditionalTarget, { request, provider }: Routable): string | undefined {
  for (const [selector, condition] of Object.entries(target.when ?? {})) {
    const message = messageFor(selector, target, request);
    requireSelectable(selector, [message], provider);
    const miss = missOf(selector, condition, message, provider);
    if (miss) return miss;
  }
  return undefined;
}

/** A burst that has no `by` takes all of the route's events. An event that lacks the selector's value has no key. */
function orderingKeyOf({ route, request, provider }: Routable): string | undefined {
  const selector = groupSelectorOf(route);
  if (!selector) return burstRuleOf(route) && '*';
  requireSelectable(selector, labellingsOf(route, request), provider);
  return selectForRoute(selector, route, exactly(request), provider);
}

/** A burst becomes one call to one path, so its group also depends on the path's parameters and on the kind of burst. */
function groupOf({ name }: Route, { destination, path, resolvedPath, burst }: DeliveryPlan, key: string): string {
  const ofBurst = burst ? [burst.kind, resolvedPath ?? ''] : [];
  return digestOf(name, destination, path, key, ...ofBurst).slice(0, 32);
}

/** Fills in the target's path parameters. Refuses a request that the target could never be sent. */
function resolvedPathOf(target: Target, routable: Routable, settings: Settings): string | undefined {
  const { route, request } = routable;
  const path = fillPath(target.path, parametersOf(route.to), request.pathParameters ?? []);
  if (path === undefined) {
    const wanted = webhookPathOf(route);
    throw new Refusal('route_not_found', `the path has too few segments for ${wanted}`, {
      message: `The path is too short. This route is at ${wanted}.`,
    });
  }
  requireHeadFits({ ...target, path }, routable.payload, settings);
  return path === target.path ? undefined : path;
}

function countItems(request: Message, { items }: Split): number {
  const body = bodyOf(request);
  // Items are cut out of the body as text, so bytes that are not UTF-8 could not be passed on unchanged.
  if (body.multipart?.kind === 'read' ? !jsonBytesOf(request) : !isUtf8(request.body))
    throw new Refusal('malformed_body', 'the body is not UTF-8', { message: 'The body is not UTF-8.' });
  const found = body.value(...bodyPath(items));
  if (Array.isArray(found)) return found.length;
  throw new Refusal('invalid_payload', `${items} is not an array`, { message: `${items} must be an array.` });
}

/** Decides whether the workflow's answer is kept for the sender. This applies only to the first target that matches. */
function answerWanted({ route, request, provider }: Routable): Pick<DeliveryPlan, 'answer' | 'followsUp'> {
  // A batch's answer is about other senders' events too.
  if (route.mode !== 'sync') return route.idempotency && !route.split && !route.batch ? { answer: 'status' } : {};
  const wanted = provider.chatReplies?.answerGoesTo?.(request) ?? 'reply';
  return wanted === 'nothing' ? {} : { answer: wanted, followsUp: provider.chatReplies?.canFollowUp?.(request) };
}

/** Returns a plan for every target whose `when` conditions hold. If there is none, it also returns the reason. */
export function chooseTargets(routable: Routable, settings: Settings): Pick<EventRecord, 'targets' | 'dropped'> {
  const { route, request, provider } = routable;
  const key = orderingKeyOf(routable);
  const job = route.split && jobOf(route.split, countItems(request, route.split));
  const misses = route.to.map((target) => firstMiss(target, routable));
  const targets = route.to
    .filter((_, index) => misses[index] === undefined)
    .map(
      ({ when, ...target }, index): DeliveryPlan => ({
        ...target,
        resolvedPath: resolvedPathOf(target, routable, settings),
        staleAt: provider.staleAt?.(request, request.receivedAt),
        burst: burstRuleOf(route),
        job,
        waitFor: route.waitFor === 'execution' ? 'execution' : undefined,
        ...(index === 0 && answerWanted(routable)),
      }),
    )
    // `lane` is the stored name of the ordering group.
    .map((plan) => ({ ...plan, lane: key ? groupOf(route, plan, key) : undefined }));
  // Only the self-test's route has no targets, and its events do not belong in the list of dropped ones.
  if (targets.length > 0 || route.to.length === 0) return { targets };
  const reasons = [...new Set(misses.flatMap((miss) => miss ?? []))];
  return { targets, dropped: `no target matched: ${reasons.slice(0, 5).join('; ')}` };
}
