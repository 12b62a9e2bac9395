import { createHmac } from 'node:crypto';
import type { Destination } from '../model/destination.js';
import { wireValue } from '../model/headers.js';
import { type Pair, type Payload, queryString } from '../model/request.js';
import type { Target } from '../model/route.js';
import { targetPathProblem } from '../model/target-path.js';
import { unixSeconds } from '../model/time.js';
import { VERSION } from '../model/version.js';
import type { HttpRequest } from '../network/http.js';
import type { Run } from './run.js';

/** All that is needed to call one target, secrets included. */
export interface Line {
  readonly url: string;
  readonly destination: Destination;
  readonly signingKey?: string;
  readonly auth?: Pair;
  readonly ca?: string;
}

/** The host comes from deploy time, and the path is checked again here, whatever the tables say. */
export async function lineTo(target: Target, { destinations, store }: Run): Promise<Line> {
  const destination = Object.hasOwn(destinations, target.destination) ? destinations[target.destination] : undefined;
  if (!destination) throw new Error(`no destination "${target.destination}" is deployed`);
  const problem = targetPathProblem(target.path);
  if (problem) throw new Error(`the target path ${problem}`);
  const auth = target.auth ?? destination.auth;
  return {
    url: destination.url + target.path,
    destination,
    signingKey: destination.signingSecret && (await store.secrets.require(destination.signingSecret)),
    ca: destination.caSecret && (await store.secrets.require(destination.caSecret)),
    auth: auth && [auth.header, await store.secrets.require(auth.secret)],
  };
}

/** What n8n is told about where a request came from. */
export interface Provenance {
  readonly route: string;
  readonly requestId: string;
  readonly ip: string;
  readonly deliveryId: string;
  readonly attempt: number;
  /** On a proxy route n8n needs the sender's, to tell a person's click on a link from a chat app's preview of it. */
  readonly keepsUserAgent?: boolean;
}

export interface OutboundRequest extends HttpRequest {
  /** Values in it that must not be stored if n8n echoes them. */
  readonly confidential: readonly string[];
}

export function outboundRequest(line: Line, payload: Payload, provenance: Provenance): OutboundRequest {
  const timestamp = String(unixSeconds(Date.now()));
  const signature =
    line.signingKey && createHmac('sha256', line.signingKey).update(`${timestamp}.`).update(payload.body).digest('hex');
  const added: Pair[] = [
    ['X-Gateway-Route', provenance.route],
    ['X-Gateway-Delivery-Id', provenance.deliveryId],
    ['X-Gateway-Attempt', String(provenance.attempt)],
    ['X-Gateway-Timestamp', timestamp],
    ['X-Request-Id', provenance.requestId],
    ['X-Forwarded-For', provenance.ip],
  ];
  // n8n answers 204, which looks like success, to an agent with "bot" in its name on a path that it does not serve.
  if (!provenance.keepsUserAgent) added.push(['User-Agent', `n8n-gate/${VERSION}`]);
  if (signature) added.push(['X-Gateway-Signature', `sha256=${signature}`]);
  if (line.auth) added.push(line.auth);

  const ours = new Set(added.map(([name]) => name.toLowerCase()));
  const headers = [...payload.headers.filter(([name]) => !ours.has(name)), ...added];
  const url = new URL(line.url);
  url.search = queryString(payload.query);
  return {
    url,
    method: payload.method,
    headers: headers.map(([name, value]) => [name, wireValue(value)]),
    body: payload.body,
    ca: line.ca,
    confidential: [signature, line.auth?.[1]].flatMap((value) => value || []),
  };
}
