// The requests with which the forwarder is invoked directly, and its answers. The verifier sends them for sync and
// proxy routes and for syncs of triggers, because it has no other way to reach n8n, the CLI sends the health check and asks for
// triggers and copies, and a schedule starts the scan. During a deploy, old and new functions exchange these, so their
// fields and tags cannot change, and a new field must be optional.
import type { Reply } from '../http/reply.js';
import type { Payload } from '../http/request.js';
import type { CopyAnswer } from '../n8n/copy.js';
import type { WebhookProbe } from '../n8n/destination-probe.js';
import type { Trigger } from '../n8n/triggers.js';
import type { Target } from '../routing/route.js';

/** Lambda carries JSON, so a body goes as base64. */
export type Packed<Value extends { body: Buffer }> = Omit<Value, 'body'> & { readonly body: string };

export function pack<Value extends { body: Buffer }>(value: Value): Packed<Value> {
  return { ...value, body: value.body.toString('base64') };
}

export function unpack<Value extends { body: string }>(value: Value): Omit<Value, 'body'> & { body: Buffer } {
  return { ...value, body: Buffer.from(value.body, 'base64') };
}

/** The slot that the verifier holds for a sync caller. The forwarder takes it over if it works past `replyBy`. */
export interface CallerSlot {
  readonly route: string;
  readonly token: string;
  /** Which of the semaphore's items has the token. It is the first, if this is absent. */
  readonly item?: number;
}

/** Attempt this stored delivery now. */
export interface DeliverCall {
  readonly kind: 'deliver';
  readonly id: string;
  /** When the verifier stops waiting. The attempt goes on. */
  readonly replyBy: number;
  readonly callerSlot?: CallerSlot;
}

/** Pass this request on once, storing nothing. */
export interface ProxyCall {
  readonly kind: 'proxy';
  readonly target: Target;
  readonly payload: Packed<Payload>;
  readonly route: string;
  readonly requestId: string;
  readonly ip: string;
  readonly replyBy: number;
  readonly callerSlot?: CallerSlot;
}

/** Report what can be reached, and whether these secrets can be read. */
export interface HealthCheckCall {
  /** This tag means a health check. */
  readonly kind: 'examine';
  readonly secrets: readonly string[];
}

export interface HealthReport {
  /** For each AWS service, and for each secret, the error, or null if there was none. */
  readonly services: Readonly<Record<string, string | null>>;
  readonly secrets: Readonly<Record<string, string | null>>;
  readonly destinations: Readonly<Record<string, DestinationReport>>;
}

export interface DestinationReport {
  readonly error?: string;
  /** These two are from n8n's readiness check. */
  readonly status?: number;
  readonly ready?: boolean;
  readonly probe?: WebhookProbe;
}

/** List what a destination's published workflows listen on. */
export interface TriggerListCall {
  readonly kind: 'triggers';
  readonly destination: string;
  /** The secrets that targets send in an Authorization header. */
  readonly secrets?: readonly string[];
}

/** How the value of an Authorization header starts. */
export type AuthScheme = 'Basic' | 'Bearer' | 'other';

export interface TriggerList {
  readonly triggers: readonly Trigger[];
  /** Why the list is not complete. */
  readonly problem?: string;
  /** The schemes of the destination's own Authorization header, and of the call's `secrets`. */
  readonly schemes?: { readonly own?: AuthScheme; readonly bySecret: Readonly<Record<string, AuthScheme>> };
}

/** Read this route's tagged workflows from n8n, unless that has just been done. */
export interface TriggerSyncCall {
  readonly kind: 'sync-triggers';
  readonly route: string;
}

/** Look for failed executions, and sync the triggers of every route. */
export interface ScanCall {
  readonly kind: 'scan';
}

/** Send one copy of a stored event. The forwarder reads the event itself, so a body of any size works. */
export interface CopyCall {
  readonly kind: 'copy';
  readonly eventId: string;
  /** An earlier release takes any unknown call for a `ProxyCall`. This is not named `target`, so that it refuses. */
  readonly to: Target;
  /** Sends the event as a batch of one. */
  readonly asBatch?: boolean;
}

export type CopyReport =
  | { readonly kind: 'sent'; readonly deliveryId: string; readonly answer: CopyAnswer }
  | { readonly kind: 'not-sent'; readonly problem: string };

/** A direct call failed before the forwarder started, so n8n was not called. */
export class NotInvoked extends Error {}

/** The forwarder started, and ended with an error. */
export class ForwarderFailed extends Error {}

export type DirectCall =
  DeliverCall | ProxyCall | HealthCheckCall | TriggerListCall | TriggerSyncCall | ScanCall | CopyCall;

/** The answer to a `DeliverCall` or a `ProxyCall`. If it has neither `reply` nor `failure`, there is no result. */
export interface DirectAnswer {
  readonly reply?: Packed<Reply>;
  readonly failure?: string;
  /** For the log: why a proxied request got no reply. */
  readonly hint?: string;
  /** If a proxied request certainly ran no workflow, the refusal to give its sender. */
  readonly notRun?: 'unavailable' | 'route_not_found';
}
