// Compares each route's targets with the workflows that are published in n8n.
import { distance } from 'fastest-levenshtein';
import type { AuthScheme, TriggerList } from '../../../lambda/model/deployment/direct-call.js';
import type { Trigger } from '../../../lambda/model/n8n/triggers.js';
import { authorizationSecretOf } from '../../../lambda/model/routing/destination.js';
import { prefixIn } from '../../../lambda/model/routing/endpoints.js';
import { outboundMethodsOf, type Route, type Target } from '../../../lambda/model/routing/route.js';
import { isBarePrefix, segmentsOf } from '../../../lambda/model/routing/target-path.js';
import { quote } from '../../config/problems.js';
import { HOW_TO_ANSWER_WITH_ID, NEW_ENGINE_NOTE } from '../advice/execution-advice.js';
import type { Installation } from '../connect/installation.js';
import { type CheckResult, failed, ok, warning } from './checks.js';
import { reaches } from './reach.js';

const RESPONSE_MODES: Readonly<Record<string, string>> = {
  onReceived: 'responds immediately',
  lastNode: 'responds when the last node finishes',
  responseNode: 'responds from a Respond to Webhook node',
  streaming: 'streams its response',
};

const AUTHENTICATIONS: Readonly<Record<string, string>> = {
  none: 'has no authentication',
  headerAuth: 'requires Header Auth',
  basicAuth: 'requires Basic Auth',
  jwtAuth: 'requires JWT Auth',
  bearerAuth: 'requires Bearer Auth',
  gatewaySignature: "requires the gateway's signature",
};

/** The Authorization header that each of these needs. Header Auth's is in a credential, which the API does not show. */
const NEEDED_SCHEMES: Readonly<Record<string, { readonly scheme: AuthScheme; readonly rest: string }>> = {
  basicAuth: { scheme: 'Basic', rest: 'user:password in Base64' },
  bearerAuth: { scheme: 'Bearer', rest: 'the token' },
  jwtAuth: { scheme: 'Bearer', rest: 'the token' },
};

/** What the gateway sends with each call to a target. */
interface Credentials {
  readonly hasAuth: boolean;
  readonly isSigned: boolean;
  /** Whether it sends an Authorization header with this scheme. */
  sends(scheme: AuthScheme): boolean;
}

/** Finds a path with a few letters changed, or the same path under another prefix or with its node's id before it. */
function nearMatch(path: string, triggers: readonly Trigger[]): Trigger | undefined {
  const own = segmentsOf(path).slice(1).join('/').toLowerCase();
  const [best] = triggers
    .map((trigger) => {
      const theirs = trigger.path.toLowerCase();
      return { trigger, edits: theirs.endsWith(`/${own}`) ? 1 : distance(path.toLowerCase(), theirs) };
    })
    .sort((one, other) => one.edits - other.edits);
  return best && best.edits <= Math.max(2, own.length / 3) ? best.trigger : undefined;
}

function describe({ workflowName, methods, responseMode, authentication }: Trigger): string {
  const facts = [
    methods ? `listens for ${methods.join(' and ')}` : 'listens there',
    responseMode && (RESPONSE_MODES[responseMode] ?? `responds in mode ${responseMode}`),
    authentication && (AUTHENTICATIONS[authentication] ?? `requires ${authentication}`),
  ].filter(Boolean);
  return `workflow ${quote(workflowName)} ${facts.length > 1 ? `${facts.slice(0, -1).join(', ')}, and ${facts.at(-1)}` : facts[0]}.`;
}

/** Returns the most serious way in which a route does not fit the trigger that it reaches. */
function mismatchOf(
  route: Route,
  trigger: Trigger,
  { hasAuth, isSigned, sends }: Credentials,
): CheckResult | undefined {
  const { authentication = 'none', answersWithExecutionId, responseMode, savesFailures } = trigger;
  if (authentication === 'gatewaySignature' && !isSigned)
    return failed('The destination has no signingSecret, so every call is refused.');
  // App triggers, chats and MCP servers have no response mode.
  if (route.batch && responseMode === undefined)
    return (trigger.isGuessed ? warning : failed)(
      'That node takes one event as its sender wrote it, and cannot read a batch. Use a Webhook or Gate Trigger node, or use "debounce" in place of "batch".',
    );
  if (route.batch && !['none', 'gatewaySignature'].includes(authentication) && !hasAuth)
    return failed(
      'The target and its destination have no "auth", and a batch is sent without the senders\' headers, so n8n refuses every call.',
    );
  // A sender's own header can be the credential, but the gateway cannot know that.
  if (!['none', 'gatewaySignature'].includes(authentication) && !hasAuth && route.mode !== 'proxy')
    return warning(
      'The target and its destination have no "auth", so n8n refuses every call unless the sender brings that credential.',
    );
  const needed = NEEDED_SCHEMES[authentication];
  if (needed && !sends(needed.scheme) && route.mode !== 'proxy')
    return warning(
      `The gateway's "auth" is of another kind, so n8n refuses every call unless the sender brings that credential. Add the header Authorization to "auth", with a secret that holds "${needed.scheme} " and then ${needed.rest}.`,
    );
  if (trigger.usesNewEngine) return warning(NEW_ENGINE_NOTE);
  if (route.waitFor === 'execution' && answersWithExecutionId === false)
    return warning(
      `It does not answer with its execution id, so the route cannot wait for it. ${HOW_TO_ANSWER_WITH_ID}`,
    );
  if (((route.mode === 'sync' && !trigger.hasOwnReply) || route.split) && responseMode === 'onReceived')
    return warning("The route needs the workflow's own answer, so have it respond when the last node finishes.");
  return savesFailures
    ? undefined
    : warning('It does not save failed executions, so the gateway cannot see them. Change that in its settings.');
}

function checkTarget(
  route: Route,
  path: string,
  { triggers, problem }: TriggerList,
  credentials: Credentials,
): CheckResult[] {
  const onPath = triggers.filter((trigger) => reaches(path, route.mode === 'proxy', trigger));
  if (onPath.length === 0) {
    if (problem) return [];
    const near = nearMatch(path, triggers);
    const computed = triggers.find(({ isComputed }) => isComputed);
    if (computed && !near)
      return [
        warning(
          `no published workflow is known to listen there. Workflow ${quote(computed.workflowName)} may, because its path is an expression.`,
        ),
      ];
    const advice = near
      ? `Did you mean ${near.path}, of workflow ${quote(near.workflowName)}?`
      : "Publish it, or check that the API key's user can open it.";
    return [failed(`no published workflow listens there. ${advice}`)];
  }
  const takes =
    (method: string) =>
    ({ methods }: Trigger): boolean =>
      methods?.includes(method) ?? true;
  const sent = outboundMethodsOf(route);
  const reached = onPath.filter((trigger) => sent.some((method) => takes(method)(trigger)));
  if (reached.length === 0) {
    const advice = route.batch
      ? 'A batch is always a POST, so set the node to POST.'
      : `The route takes only ${sent.join(' and ')}. Change one of the two.`;
    return onPath.map((trigger) => failed(`${describe(trigger)} ${advice}`));
  }
  // A proxy route takes several methods by default, and its senders are told when one is wrong.
  const unserved = route.mode === 'proxy' ? [] : sent.filter((method) => !reached.some(takes(method)));
  const methodProblem =
    unserved.length > 0
      ? warning(`The route also takes ${unserved.join(' and ')}, which cannot be delivered.`)
      : undefined;
  return reached.map((trigger) => {
    const mismatch = mismatchOf(route, trigger, credentials) ?? methodProblem;
    return mismatch ? { ...mismatch, message: `${describe(trigger)} ${mismatch.message}` } : ok(describe(trigger));
  });
}

/** Test URLs and the URLs of waiting runs belong to no published trigger, and a bare prefix names none. */
function isCheckable({ destination, path }: Target, { surroundings }: Installation): boolean {
  const endpoints = surroundings.endpoints?.[destination];
  return ['webhook', 'form', 'mcp'].includes(prefixIn(path, endpoints)?.name ?? '') && !isBarePrefix(path, endpoints);
}

/** `lists` has the triggers of each destination that has an API key. */
export function checkTargets(
  installation: Installation,
  routes: readonly Route[],
  lists: Readonly<Record<string, TriggerList>>,
): CheckResult[] {
  const { apis = {} } = installation.surroundings;
  return routes.flatMap((route) =>
    route.to.flatMap((target) => {
      const [list, api] = [lists[target.destination], apis[target.destination]];
      if (!list || !api || !isCheckable(target, installation)) return [];
      const { schemes } = list;
      const sent = target.auth ? schemes?.bySecret[authorizationSecretOf(target.auth) ?? ''] : schemes?.own;
      // An earlier release's forwarder reports no schemes.
      const sends = (scheme: AuthScheme): boolean => !schemes || sent === scheme;
      const credentials = { hasAuth: target.auth !== undefined || api.hasAuth, isSigned: api.isSigned, sends };
      return checkTarget(route, target.path, list, credentials).map((result) => ({
        ...result,
        message: `${route.name} → ${target.path}: ${result.message}`,
      }));
    }),
  );
}
