import type { Settings } from '../deployment/settings.js';
import type { TriggersSpec } from '../triggers/tagged-trigger.js';
import type { Conditions } from './conditions.js';
import type { Auth } from './destination.js';

/** One workflow that a route's events go to. */
export interface Target {
  readonly path: string;
  readonly destination: string;
  readonly auth?: Auth;
  /** Replaces the sender's Content-Type. The body's bytes stay the same. */
  readonly contentType?: string;
}

/** A target, and the events that it gets: all of them, if it has no conditions. */
export interface ConditionalTarget extends Target {
  readonly when?: Conditions;
}

export interface Split {
  /** Where the array is: `body`, or a body selector. */
  readonly items: string;
  readonly size: number;
  readonly targetSeconds?: number;
}

/** model/burst/burst.ts fills in the defaults. */
export interface BurstSpec {
  readonly by?: string;
  readonly seconds?: number;
  readonly maxSeconds?: number;
}

export interface KeySetOptions {
  readonly cacheSeconds?: number;
  readonly cooldownSeconds?: number;
  readonly timeoutSeconds?: number;
}

export const KEY_SET_DEFAULTS = { cacheSeconds: 600, cooldownSeconds: 30, timeoutSeconds: 2 } as const;

/** How a route authenticates its sender. lib/config/routes/scheme-schema.ts describes each key. */
export interface Scheme {
  readonly provider: string;
  readonly secret?: string;
  readonly header?: string;
  readonly query?: string;
  readonly toleranceSeconds?: number;
  readonly url?: string;
  readonly verifyToken?: string;
  readonly secretIssued?: boolean;
  readonly format?: string;
  /** `body`, `timestamp-body`, `extended` or a template. */
  readonly signs?: string;
  readonly nonce?: boolean;
  readonly algorithm?: 'sha1' | 'sha256' | 'sha512';
  readonly encoding?: 'hex' | 'base64' | 'base64url';
  readonly keyEncoding?: 'text' | 'hex' | 'base64';
  readonly timestampUnit?: 'seconds' | 'milliseconds' | 'iso';
  readonly timestampHeader?: string;
  readonly nonceHeader?: string;
  readonly jwksUrl?: string;
  readonly jwks?: KeySetOptions;
  readonly issuer?: string;
  readonly audience?: string;
  readonly algorithms?: readonly string[];
  readonly claims?: Readonly<Record<string, string | number | boolean>>;
  readonly serviceAccount?: string;
  readonly topicArn?: readonly string[];
  readonly webhookId?: string;
}

export interface Cors {
  /** Each is an origin as browsers write it, or `*`. */
  readonly origins: readonly string[];
  readonly headers?: readonly string[];
  readonly exposeHeaders?: readonly string[];
  readonly maxAgeSeconds: number;
}

export interface FixedReply {
  readonly status: number;
  readonly contentType: string;
  readonly body?: string;
}

/** A route as the config schema leaves it, with the defaults filled in. */
export interface RouteSpec extends Scheme {
  /** A second scheme that a request must pass too. */
  readonly also?: Scheme;
  readonly disabled?: boolean;
  /** The team that gets the route's alarms. */
  readonly owner?: string;
  readonly workflowUrl?: string;
  /** More public paths, as they were written. */
  readonly aliases?: readonly string[];
  readonly mode: 'async' | 'sync' | 'proxy';
  /** On a proxy route, each path is a prefix. */
  readonly to: readonly ConditionalTarget[];
  readonly triggers?: TriggersSpec;
  readonly deadlineSeconds?: number;
  readonly placeholder?: string;
  readonly acknowledge?: FixedReply;
  readonly responseHeaders?: readonly string[];
  readonly idempotency?: 'optional' | 'required';
  readonly waitFor?: 'response' | 'execution';
  readonly orderBy?: string;
  readonly split?: Split;
  readonly debounce?: BurstSpec;
  readonly batch?: BurstSpec & { readonly size?: number };
  readonly dedupe?: string | false;
  readonly methods: readonly string[];
  readonly cors?: Cors;
  readonly answerProbes?: boolean;
  readonly maxBodyBytes: number;
  readonly contentTypes?: readonly string[];
  readonly allowIps?: readonly string[];
  readonly denyIps?: readonly string[];
  readonly clientCertificate?: { readonly subject: readonly string[] };
  readonly schema?: object;
  readonly rateLimit?: { readonly perMinute: number; readonly by: string };
  readonly expectEveryHours?: number;
}

export interface Route extends RouteSpec {
  readonly name: string;
}

/** A name goes into URLs, table keys and SQS message groups, so it has only characters that need no escaping in any. */
export const ROUTE_NAME = /^[A-Za-z0-9][A-Za-z0-9_-]{0,63}$/;

/** The most that fits, as base64, in Lambda's 6 MiB event. */
export const MAX_BODY_BYTES = 4 * 1024 * 1024;

export const MAX_TOLERANCE_SECONDS = 7 * 86_400;

/** Whether the route has been changed, and no longer has this target. */
export function lacksTarget(route: RouteSpec | undefined, { destination, path }: Target): boolean {
  return route?.to.every((target) => target.destination !== destination || target.path !== path) ?? false;
}

/** Returns the selector whose value puts events in the same ordering group, if the route has one. */
export function groupSelectorOf({
  orderBy,
  debounce,
  batch,
}: Pick<RouteSpec, 'orderBy' | 'debounce' | 'batch'>): string | undefined {
  return orderBy ?? (debounce ?? batch)?.by;
}

/** Returns the methods with which the route calls its workflows. */
export function outboundMethodsOf({ methods, batch }: RouteSpec): readonly string[] {
  return batch ? ['POST'] : methods;
}

export function schemesOf(route: Scheme & Pick<RouteSpec, 'also'>): Scheme[] {
  return route.also ? [route, route.also] : [route];
}

/** A probe is a request with which a sender checks that a URL exists. `answerProbes` answers these methods. */
export const PROBE_METHODS: readonly string[] = ['GET', 'HEAD'];

/** The secrets that the verifier reads for a route. */
export function secretsOf(route: RouteSpec): string[] {
  const own = schemesOf(route).flatMap(({ secret, verifyToken }) => [secret ?? [], verifyToken ?? []].flat());
  return [...own, ...new Set(Object.values(route.triggers?.secrets ?? {}))];
}

type Hosts = Pick<Settings, 'publicUrl' | 'mutualTlsHost'>;

function baseUrlOf(ownUrl: string, route: Pick<Route, 'clientCertificate'>, settings: Hosts): string {
  return route.clientCertificate && settings.mutualTlsHost
    ? `https://${settings.mutualTlsHost}`
    : (settings.publicUrl ?? ownUrl);
}

/** Returns the URL to give the route's sender. For a proxy route, it is n8n's N8N_WEBHOOK_URL. */
export function routeUrl(
  ownUrl: string,
  route: Pick<Route, 'name' | 'mode' | 'clientCertificate'>,
  settings: Hosts,
): string {
  return `${baseUrlOf(ownUrl, route, settings)}/${route.name}/${route.mode === 'proxy' ? '' : 'webhook'}`;
}

/** Returns the URL of each alias, with its parameters as they were written. */
export function aliasUrls(ownUrl: string, route: RouteSpec, settings: Hosts): string[] {
  return (route.aliases ?? []).map((path) => baseUrlOf(ownUrl, route, settings) + path);
}
