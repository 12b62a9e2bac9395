// Presents a trigger as a route. The rest of the gateway then gives it its own duplicates, circuit, flow and share of
// n8n, and needs to know nothing of triggers.
import type { Route } from '../routing/route.js';
import { claimsPath, type TaggedTrigger, type TriggerCatalog, type TriggersSpec } from './tagged-trigger.js';
import { type Treatment, treatmentOf } from './treatment.js';

/** A route that has `triggers`. */
export type ParentRoute = Route & { readonly triggers: TriggersSpec };

export type TriggerRoute = Route & { readonly trigger: TaggedTrigger & { readonly treatment: Treatment } };

export const hasTriggers = <Kind extends Route>(route: Kind): route is Kind & ParentRoute =>
  route.triggers !== undefined;

export const isTrigger = <Kind extends Route>(route: Kind): route is Kind & TriggerRoute => 'trigger' in route;

/** An unverified node answers its own handshake, which can use any of these. */
export const PROXIED_METHODS: readonly string[] = ['GET', 'HEAD', 'POST'];

/** These stand for learned values in a route's `secret` and `verifyToken`. No real secret's name has a dot. */
export const learnedNamesOf = (route: string): Readonly<Record<'value' | 'verifyToken', string>> => ({
  value: route,
  verifyToken: `${route}.verify-token`,
});

/** Whether the trigger is verified with a secret that the gateway has read from its workflow. */
export function usesLearnedSecret({ trigger: { treatment } }: TriggerRoute): boolean {
  return treatment.kind === 'verify' && treatment.secret === undefined;
}

/** Whether the trigger's node checks a signature that covers the public URL. */
export function signsUrl({ trigger: { treatment } }: TriggerRoute): boolean {
  return treatment.kind === 'verify' && treatment.node.signsUrl === true;
}

function triggerRouteOf(parent: ParentRoute, trigger: TaggedTrigger): TriggerRoute {
  const { allowIps, denyIps, clientCertificate, maxBodyBytes, owner, debounce, triggers: spec } = parent;
  const treatment = treatmentOf(trigger, spec);
  const learned = learnedNamesOf(trigger.route);
  const scheme = treatment.kind === 'verify' && {
    provider: treatment.node.provider,
    secret: treatment.secret ?? learned.value,
    // The node has already registered this secret, so refusing it as weak would only lose events.
    secretIssued: true,
    ...(treatment.node.hasVerifyToken && { verifyToken: learned.verifyToken }),
    ...(treatment.node.answersProbes && { answerProbes: true }),
  };
  const isProxied = treatment.kind === 'proxy';
  return {
    name: trigger.route,
    ...(scheme || { provider: 'none' }),
    ...((parent.disabled || !claimsPath(trigger) || treatment.kind === 'refuse') && { disabled: true }),
    mode: isProxied ? 'proxy' : 'async',
    methods: isProxied ? PROXIED_METHODS : ['POST'],
    to: [{ destination: spec.destination, path: trigger.path }],
    maxBodyBytes,
    ...(owner && { owner }),
    ...(debounce && !isProxied && { debounce }),
    ...(allowIps && { allowIps }),
    ...(denyIps && { denyIps }),
    ...(clientCertificate && { clientCertificate }),
    trigger: { ...trigger, treatment },
  };
}

/** A trigger that was found under another tag or in another n8n than the route now has is closed. */
export function triggersIn(catalog: TriggerCatalog | undefined, spec: TriggersSpec): readonly TaggedTrigger[] {
  if (!catalog) return [];
  const isCurrent = catalog.tag === spec.tag && catalog.destination === spec.destination;
  return isCurrent ? catalog.triggers : catalog.triggers.map((trigger) => ({ ...trigger, status: 'closed' }));
}

/** A trigger that takes no requests is a disabled route. */
export function triggerRoutesOf(parent: ParentRoute, catalog: TriggerCatalog | undefined): TriggerRoute[] {
  return triggersIn(catalog, parent.triggers).map((trigger) => triggerRouteOf(parent, trigger));
}
