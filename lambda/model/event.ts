import type { Job } from './job.js';
import type { Target } from './route.js';

/** A target, and what was decided about its delivery when the event came. */
export interface Plan extends Target {
  /** Where the workflow's answer is wanted: in the reply, only in a follow-up, or at the job's status URL. */
  readonly answer?: 'reply' | 'follow-up' | 'status';
  /** A late answer is posted to Slack. */
  readonly followsUp?: boolean;
  /** From this time on, the workflow must not be run. */
  readonly staleAt?: number;
  /** Deliveries in one lane go one at a time, in order. */
  readonly lane?: string;
  readonly job?: Job;
}

/** What is known about an accepted request, apart from its payload. */
export interface EventRecord {
  readonly id: string;
  readonly route: string;
  readonly requestId: string;
  readonly receivedAt: number;
  readonly ip: string;
  /** A digest of who sent it. Only they may ask about it. */
  readonly caller: string;
  /** A digest of the request, if it came with an idempotency key. */
  readonly fingerprint?: string;
  readonly type?: string;
  /** Fixed when the event is stored, so that a duplicate finishes the same deliveries whatever the route has become. */
  readonly targets: readonly Plan[];
  /** Why it has no targets, if it has none. */
  readonly dropped?: string;
  /** The end of the retention that the event began with. Its deliveries are kept at least this long. */
  readonly retainedUntil: number;
}
