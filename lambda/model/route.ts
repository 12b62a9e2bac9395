/** A header that lets the forwarder into n8n, and the name of the secret that holds its value. */
export interface DestinationAuth {
  readonly header: string;
  readonly secret: string;
}

/** One n8n. Fixed at deploy time: nothing that changes later can name a host. */
export interface Destination {
  readonly url: string;
  readonly signingSecret?: string;
  readonly auth?: DestinationAuth;
  readonly timeoutSeconds: number;
}

/** One workflow that a route's events go to. */
export interface Target {
  readonly path: string;
  readonly destination: string;
  readonly auth?: DestinationAuth;
}

/** How a sender proves itself. */
export interface Scheme {
  readonly provider: string;
  readonly secret?: string;
  readonly header?: string;
}

/** A route as the config schema leaves it, with the defaults filled in. */
export interface RouteSpec extends Scheme {
  readonly to: readonly Target[];
  readonly methods: readonly string[];
  readonly maxBodyBytes: number;
}

export interface Route extends RouteSpec {
  readonly name: string;
}

/** Names go into URLs, table keys and SQS message groups, so they keep to what all of those take unescaped. */
export const ROUTE_NAME = /^[A-Za-z0-9][A-Za-z0-9_-]{0,63}$/;

/** The most that fits, as base64, in Lambda's 6 MiB event. */
export const MAX_BODY_BYTES = 4 * 1024 * 1024;
