import { SECOND } from './time.js';

/** What came of calling n8n: a response, or the reason that there was none. */
export type Answer = Response | Silence;

export interface Response {
  readonly status: number;
  readonly headers: Readonly<Record<string, string | readonly string[]>>;
  readonly body: Buffer;
  /** The body was larger than could be kept, or was cut off. */
  readonly truncated?: boolean;
}

export interface Silence {
  readonly status?: undefined;
  readonly failure: 'unreachable' | 'timeout' | 'reset';
  readonly error: string;
}

/** Whether the workflow ran, as far as can be told. It decides what happens next. */
export type Outcome = 'delivered' | 'not-run' | 'unknown' | 'rejected';

/** Each thing that an attempt can come to. */
export const OUTCOMES = {
  accepted: 'delivered',
  answered: 'delivered',
  unreachable: 'not-run',
  starting: 'not-run',
  overloaded: 'not-run',
  'not-registered': 'not-run',
  'auth-refused': 'not-run',
  misconfigured: 'not-run',
  'workflow-error': 'unknown',
  timeout: 'unknown',
  reset: 'unknown',
  interrupted: 'unknown',
  redirected: 'rejected',
  rejected: 'rejected',
} as const satisfies Record<string, Outcome>;

export type Meaning = keyof typeof OUTCOMES;

/** What n8n answers in its default response mode, as the run starts. */
export const DEFAULT_BODY = /^\s*\{\s*"message"\s*:\s*"Workflow (was|got) started"\s*\}\s*$/;

const STARTING = /^n8n is starting up\. Please wait/;
// These match n8n's own wording closely: a workflow that ran can also answer 404 "not registered", or 401.
const NO_ROUTES_YET = /(^|<pre>)Cannot (GET|HEAD|POST|PUT|PATCH|DELETE) \//;
const NOT_REGISTERED = /(requested webhook .*|This webhook )is not registered/;
const AUTH_REFUSED =
  /(Authorization is required|(Authorization|Authentication) data is wrong|IP is not \w+ to access the webhook)!|^(No token provided|jwt malformed|jwt expired|invalid signature)$/;

/** n8n sandboxes what a workflow answers with this header. Its own refusals lack it, as do a proxy's. */
export function isMarkedAsWorkflows({ headers }: Response): boolean {
  return String(headers['content-security-policy']).startsWith('sandbox');
}

export function meaningOf(answer: Answer): Meaning {
  if (answer.status === undefined) return answer.failure;
  const { status } = answer;
  const text = answer.body.toString('utf8', 0, 2048);
  if (status >= 200 && status < 300) return STARTING.test(text) ? 'starting' : 'accepted';
  if (status === 429 || status === 502 || status === 503) return 'overloaded';
  if (status === 404 && NO_ROUTES_YET.test(text)) return 'starting';
  if (status === 404 && NOT_REGISTERED.test(text)) return 'not-registered';
  if ((status === 401 || status === 403) && AUTH_REFUSED.test(text)) return 'auth-refused';
  if (status >= 500 || status === 401 || status === 403 || status === 404) return 'workflow-error';
  return status < 400 ? 'redirected' : 'rejected';
}

/** How long n8n, or a proxy before it, asked to be left alone. */
export function retryAfter(answer: Answer, now: number): number | undefined {
  const header = answer.status === undefined ? undefined : answer.headers['retry-after'];
  if (typeof header !== 'string') return undefined;
  const wait = /^\d+$/.test(header) ? Number(header) * SECOND : Date.parse(header) - now;
  return wait > 0 ? wait : undefined;
}
