// Decides which of n8n's published triggers a route leads to.

import type { Trigger } from '../../../lambda/model/n8n/triggers.js';
import type { Endpoints } from '../../../lambda/model/routing/endpoints.js';
import { outboundMethodsOf, type Route } from '../../../lambda/model/routing/route.js';
import { decodeSegment, isParameter, isUnder, segmentsOf } from '../../../lambda/model/routing/target-path.js';
import { listsTrigger, webhookIdIn } from '../../../lambda/model/triggers/trigger-path.js';

/** Only a service's own trigger node has none of the settings that the gateway knows. */
export const isAppTrigger = ({ authentication }: Trigger): boolean => authentication === undefined;

/** A proxy route's path is a prefix, and a parameter on either side stands for any segment. */
export function reaches(path: string, isPrefix: boolean, trigger: Pick<Trigger, 'path' | 'isGuessed'>): boolean {
  const [ours, theirs] = [segmentsOf(path), segmentsOf(trigger.path)];
  if (trigger.isGuessed && isUnder(trigger.path.replace(/\/[^/]+$/, ''), path)) return true;
  if (isPrefix ? ours.length > theirs.length : ours.length !== theirs.length) return false;
  return ours.every(
    (segment, at) =>
      isParameter(segment) || isParameter(theirs[at] ?? '') || [segment, decodeSegment(segment)].includes(theirs[at]),
  );
}

/**
 * Whether the route's `to` leads to the trigger, with a method that the trigger takes. On a route with `triggers`, a target
 * must also name an app trigger's webhook id.
 */
export function leadsTo(
  route: Route,
  destination: string,
  trigger: Trigger,
  endpoints: Endpoints | undefined,
): boolean {
  const mustNameId = route.triggers?.destination === destination && webhookIdIn(trigger.path, endpoints) !== undefined;
  const takesMethod = trigger.methods?.some((method) => outboundMethodsOf(route).includes(method)) ?? true;
  return (
    takesMethod &&
    route.to.some(
      (target) =>
        target.destination === destination &&
        reaches(target.path, route.mode === 'proxy', trigger) &&
        (!mustNameId || listsTrigger(target.path, trigger.path)),
    )
  );
}
