// Sends one copy of a stored event to another path of its destination. Only the forwarder can reach n8n and read its
// secrets, so the copy goes through it. No delivery changes, and nothing is retried.

import { isBatched } from '../../../lambda/model/burst/batch.js';
import { deliveryIdOf } from '../../../lambda/model/delivery/delivery.js';
import type { EventRecord } from '../../../lambda/model/delivery/event.js';
import { type CopyCall, type CopyReport, NotInvoked } from '../../../lambda/model/deployment/direct-call.js';
import { describeError } from '../../../lambda/model/errors.js';
import { UUID } from '../../../lambda/model/ids.js';
import { COPY_TIMEOUT, type CopyAnswer } from '../../../lambda/model/n8n/copy.js';
import { type Endpoints, prefixIn, prefixOf } from '../../../lambda/model/routing/endpoints.js';
import { fillPath, parametersIn } from '../../../lambda/model/routing/path-parameters.js';
import type { Target } from '../../../lambda/model/routing/route.js';
import { targetPathProblem } from '../../../lambda/model/routing/target-path.js';
import { SECOND } from '../../../lambda/model/time.js';
import type { StoredEvent } from '../../../lambda/store/events/events.js';
import { quote } from '../../config/problems.js';
import { currentTargetsOf } from '../../store/event-targets.js';
import { findServedRoute } from '../../store/served-routes.js';
import { UserError } from '../../user-error.js';
import type { Advice } from '../advice/advice.js';
import { copyAdvice } from '../advice/copy-advice.js';
import { withChangeLog } from '../changes.js';
import type { Installation } from '../connect/installation.js';
import { requireDelivery } from '../find/deliveries.js';

/** What a copy would be, and where it would go. */
export interface CopyPlan {
  readonly eventId: string;
  readonly route: string;
  readonly method: string;
  readonly destination: string;
  readonly path: string;
  /** The route has `split`, so its workflow normally gets chunks. A copy has the whole body. */
  readonly isSplit?: boolean;
  /** The route has `batch`, so the copy is a batch of one. */
  readonly asBatch?: boolean;
}

export interface CopyResult extends CopyPlan, CopyAnswer {
  /** The copy's own `X-Gateway-Delivery-Id`. No delivery has it. */
  readonly copyId: string;
  /** This is absent if n8n took the copy. */
  readonly advice?: Advice;
}

function endpointsOf({ surroundings }: Installation, destination: string): Endpoints | undefined {
  return surroundings.endpoints?.[destination];
}

/** Takes the path from a URL that was pasted from the editor. The host is never used. */
function pathIn(text: string, { url, surroundings }: Installation): string {
  if (!/^https?:\/\//i.test(text)) return text;
  // The gateway's URL and the editor's can have a path of their own, which comes before n8n's prefixes.
  const bases = [url, ...Object.values(surroundings.apis ?? {}).flatMap(({ editorUrl }) => editorUrl ?? [])];
  const base = bases.find((one) => text.startsWith(`${one}/`));
  return (base ? text.slice(base.length) : text.replace(/^https?:\/\/[^/?#]*/i, '')).replace(/[?#].*/s, '');
}

/** Returns the targets that the event had. For a dropped event, which had none, it returns those of its route. */
async function targetsOf(installation: Installation, event: EventRecord): Promise<readonly Target[]> {
  const { store, surroundings } = installation;
  if (event.targets.length > 0) return currentTargetsOf(store, event);
  const route = await findServedRoute(store, event.route);
  if (route) return route.to;
  return surroundings.destinations.length === 1
    ? surroundings.destinations.map((destination) => ({ destination, path: '' }))
    : [];
}

/** Chooses the target whose destination, `auth` and `contentType` the copy uses. */
async function chooseTarget(installation: Installation, event: EventRecord, path: string): Promise<Target> {
  const targets = await targetsOf(installation, event);
  const afterPrefix = (whole: string, { destination }: Target): string =>
    whole.slice(prefixIn(whole, endpointsOf(installation, destination))?.path.length);
  // A workflow's test URL and its production URL differ only in their prefix.
  const sameWorkflow = targets.filter((target) => afterPrefix(target.path, target) === afterPrefix(path, target));
  const [first, ...others] = sameWorkflow.length > 0 ? sameWorkflow : targets;
  if (!first)
    throw new UserError(`Event ${event.id} has no destination: it was dropped, and its route ${event.route} is gone.`);
  if (event.targets.length > 0 && others.some(({ destination }) => destination !== first.destination)) {
    const ids = event.targets.map((_, index) => deliveryIdOf(event, index));
    throw new UserError(
      `Event ${event.id} went to several destinations. Name one of its deliveries:\n${ids.join('\n')}`,
    );
  }
  return first;
}

async function findEvent(
  installation: Installation,
  id: string,
  path: string,
): Promise<{ event: StoredEvent; target: Target }> {
  const { events } = installation.store;
  const named = UUID.test(id) ? await events.get(id) : undefined;
  if (named) return { event: named, target: await chooseTarget(installation, named.record, path) };
  const delivery = await requireDelivery(installation, id);
  const event = await events.get(delivery.eventId);
  // Once an event has expired, a new one can be stored under the same id. The time tells the two apart.
  if (event?.record.receivedAt !== delivery.createdAt) throw new UserError(`The event of delivery ${id} has expired.`);
  return { event, target: delivery };
}

async function prepare(
  installation: Installation,
  id: string,
  to: string,
): Promise<{ plan: CopyPlan; call: CopyCall }> {
  const written = pathIn(to, installation);
  const { event, target } = await findEvent(installation, id, written);
  const { id: eventId, route, targets, pathParameters = [] } = event.record;
  const current = await findServedRoute(installation.store, route);
  // The target's destination may have been renamed since.
  const isDeployed = installation.surroundings.destinations.includes(target.destination);
  const { destination, auth, contentType } = isDeployed ? target : (current?.to[0] ?? target);
  const path = fillPath(
    written,
    pathParameters.map(([name]) => name),
    pathParameters,
  );
  if (path === undefined)
    throw new UserError(
      `The event has no value for :${parametersIn(written).join(' or :')}. Write the value into the path.`,
    );
  const endpoints = endpointsOf(installation, destination);
  const problem = targetPathProblem(path, endpoints);
  if (problem)
    throw new UserError(
      `The path ${quote(path)} ${problem}. Give one such as ${prefixOf('webhookTest', endpoints)}/orders.`,
    );
  const isSplit = targets.some(({ job }) => job) || undefined;
  // The workflow expects what its route sends today, even if the event is older than the route's `batch`.
  const asBatch = (current ? current.batch !== undefined : targets.some(isBatched)) || undefined;
  return {
    plan: { eventId, route, method: asBatch ? 'POST' : event.head().method, destination, path, isSplit, asBatch },
    call: { kind: 'copy', eventId, to: { destination, path, auth, contentType }, asBatch },
  };
}

/** Checks the id and the path as `sendCopy` does, and sends nothing. */
export async function planCopy(installation: Installation, id: string, to: string): Promise<CopyPlan> {
  return (await prepare(installation, id, to)).plan;
}

/** `id` is a delivery's or an event's. `to` is a path, or a URL of which only the path is used. */
export async function sendCopy(installation: Installation, id: string, to: string): Promise<CopyResult> {
  const { plan, call } = await prepare(installation, id, to);
  const { eventId, route, destination, path } = plan;
  const outcome: { report?: CopyReport; error?: unknown } = {};
  await withChangeLog(
    installation,
    { route, action: `sent a copy of event ${eventId} to ${destination} ${path}` },
    async () => {
      try {
        outcome.report = await installation.store.callForwarder<CopyReport>(
          call,
          Date.now() + COPY_TIMEOUT + 9 * SECOND,
        );
        return outcome.report.kind === 'sent';
      } catch (error) {
        if (error instanceof NotInvoked) throw new UserError(`The copy was not sent: ${describeError(error)}`);
        // The workflow may have run, so the copy is recorded.
        outcome.error = error;
        return true;
      }
    },
  );
  const { report, error } = outcome;
  if (!report) throw new UserError(`The copy may or may not have reached n8n: ${describeError(error)}`);
  if (report.kind === 'not-sent') throw new UserError(`The copy was not sent: ${report.problem}.`);
  if (report.kind !== 'sent')
    throw new UserError(
      'The deployed gateway is of an earlier release, which cannot send a copy. Deploy this one first.',
    );
  const request = { ...plan, endpoints: endpointsOf(installation, destination), sentBy: 'forwarder' as const };
  return { ...plan, copyId: report.deliveryId, ...report.answer, advice: copyAdvice(report.answer, request) };
}
