// Copies a route's events from the operator's machine to an n8n that this machine can reach. The gateway takes no part,
// so the copies have neither the destination's `auth` nor its signatures.

import type { EventRecord } from '../../../lambda/model/delivery/event.js';
import type { Pair, Payload } from '../../../lambda/model/http/request.js';
import {
  COPY_ANSWER_BYTES,
  COPY_TIMEOUT,
  type CopyAnswer,
  copyAnswerOf,
  copyAsBatch,
  copyMetadata,
} from '../../../lambda/model/n8n/copy.js';
import { gatewayHeaders, headersForN8n } from '../../../lambda/model/n8n/gateway-headers.js';
import { queryForN8n, relabelled } from '../../../lambda/model/n8n/request-head.js';
import { fillPath } from '../../../lambda/model/routing/path-parameters.js';
import { encodePath, segmentsOf } from '../../../lambda/model/routing/target-path.js';
import { unixSeconds } from '../../../lambda/model/time.js';
import { isTriggerRoute } from '../../../lambda/model/triggers/route-name.js';
import { send } from '../../../lambda/network/http.js';
import { UserError } from '../../user-error.js';
import type { Advice } from '../advice/advice.js';
import { copyAdvice } from '../advice/copy-advice.js';
import type { Installation } from '../connect/installation.js';
import { type LiveEvent, type LiveStatus, livePayloads } from '../find/live-payloads.js';
import { iso } from '../find/records.js';
import { requireRoute } from '../routes/routes.js';

export interface ListenRequest {
  /** If this has no path, each event goes to the paths of its own targets. */
  readonly to: URL;
  readonly since?: number;
  /** These replace the event's headers of the same names. */
  readonly headers?: readonly Pair[];
}

interface CopyRequest extends ListenRequest {
  readonly asBatch: boolean;
}

export interface LocalCopy extends CopyAnswer {
  readonly method: string;
  readonly path: string;
  readonly advice?: Advice;
}

export interface ListenedEvent {
  readonly eventId: string;
  readonly route: string;
  readonly receivedAt: string;
  readonly type?: string;
  /** If the gateway dropped the event, the reason. */
  readonly dropped?: string;
  readonly copies: readonly LocalCopy[];
  /** If there are no copies, the reason. */
  readonly skipped?: string;
}

export type ListenUpdate = LiveStatus | { readonly kind: 'event'; readonly event: ListenedEvent };

/** Returns each path that the event goes to, with the content type that it is given there. */
function pathsFor({ targets, pathParameters = [] }: EventRecord, to: URL): Map<string, string | undefined> {
  if (to.pathname === '/') return new Map(targets.map((one) => [one.resolvedPath ?? one.path, one.contentType]));
  const names = pathParameters.map(([name]) => name);
  return new Map([[fillPath(to.pathname, names, pathParameters) ?? to.pathname, targets[0]?.contentType]]);
}

/** A trigger's test URL and its production URL differ only in their prefix. */
function isToItsTrigger({ route, targets }: EventRecord, path: string): boolean {
  const endOf = (whole: string): string => segmentsOf(whole).slice(-2).join('/');
  return isTriggerRoute(route) && targets.some((target) => endOf(target.path) === endOf(path));
}

async function sendLocally(
  record: EventRecord,
  original: Payload,
  path: string,
  { to, headers = [], asBatch }: CopyRequest,
): Promise<LocalCopy> {
  const metadata = copyMetadata(record);
  const payload = asBatch ? await copyAsBatch(record, original, metadata) : original;
  const { method, query, body } = payload;
  const url = new URL(to);
  url.pathname = encodePath(path);
  url.search = queryForN8n(query);
  const startedAt = Date.now();
  const own = gatewayHeaders(metadata, String(unixSeconds(startedAt)));
  const result = await send(
    { url, method, body, headers: headersForN8n(payload.headers, own, headers) },
    { timeout: COPY_TIMEOUT, maxBytes: COPY_ANSWER_BYTES },
  );
  const answer = copyAnswerOf(
    result,
    Date.now() - startedAt,
    headers.flatMap(([, value]) => value || []),
    isToItsTrigger(record, path),
  );
  return { method, path, ...answer, advice: copyAdvice(answer, { method, path, sentBy: 'operator' }) };
}

async function copy(route: string, event: LiveEvent, request: CopyRequest): Promise<ListenedEvent> {
  if (event.kind === 'unreadable')
    return { eventId: event.eventId, route, receivedAt: iso(event.receivedAt), copies: [], skipped: event.problem };
  const { record, payload } = event;
  const copies: LocalCopy[] = [];
  for (const [path, contentType] of pathsFor(record, request.to))
    copies.push(await sendLocally(record, relabelled(payload, contentType), path, request));
  const { id: eventId, type, dropped } = record;
  const skipped = copies.length === 0 ? 'it has no target, and the URL has no path' : undefined;
  return { eventId, route: record.route, receivedAt: iso(record.receivedAt), type, dropped, copies, skipped };
}

/** Copies each event once, oldest first, and yields what came of it. It goes on until the caller stops reading. */
export async function* listen(
  installation: Installation,
  name: string,
  request: ListenRequest,
): AsyncGenerator<ListenUpdate, void> {
  const route = await requireRoute(installation, name);
  if (route.mode === 'proxy' && !route.triggers)
    throw new UserError(
      `${name} is a proxy route. It passes requests straight to n8n and stores nothing, so there are no events to copy.`,
    );
  for await (const update of livePayloads(installation, name, request.since)) {
    if (update.kind === 'ready' || update.kind === 'interrupted') yield update;
    else yield { kind: 'event', event: await copy(name, update, { ...request, asBatch: route.batch !== undefined }) };
  }
}
