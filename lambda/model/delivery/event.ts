// An event is one accepted request. These fields are stored under these very names, so none of them can be renamed.
import type { BurstRule } from '../burst/burst.js';
import type { Pair } from '../http/request.js';
import type { Target } from '../routing/route.js';
import type { Job } from './job.js';

/** A target, with everything about its delivery that was decided when the event was accepted. */
export interface DeliveryPlan extends Target {
  /**
   * If `path` has parameters, this is the path to call. Circuits, ordering groups, the backlog and the log go by `path`,
   * so a sender can neither multiply them nor put its own text in them.
   */
  readonly resolvedPath?: string;
  /**
   * Where the workflow's answer is wanted: in the reply to the sender's request, only in a follow-up message to Slack,
   * or at the job's status URL. If this is absent, the answer is not kept.
   */
  readonly answer?: 'reply' | 'follow-up' | 'status';
  /** An answer that is too late for the reply is posted to Slack. */
  readonly followsUp?: boolean;
  /** From this time on, the request is too old and the workflow must not be run. */
  readonly staleAt?: number;
  /**
   * The id of the delivery's ordering group: a digest of its route, target and `orderBy` value. The deliveries of one
   * group are sent one at a time, in order of the millisecond at which API Gateway received them. An event
   * that lacks the `orderBy` value has no group. Under `debounce` and `batch`, the value is that of `by`.
   */
  readonly lane?: string;
  /** On a route with `debounce` or `batch`, how the members of the group are combined into one call. */
  readonly burst?: BurstRule;
  /** The delivery stays pending until its execution ends. */
  readonly waitFor?: 'execution';
  /** On a `split` route, the progress through the body's items. */
  readonly job?: Job;
}

/** Everything that is stored about an event except its payload. */
export interface EventRecord {
  readonly id: string;
  readonly route: string;
  /** The id of the request that stored the event. A duplicate request has another. */
  readonly requestId: string;
  readonly receivedAt: number;
  readonly ip: string;
  /** A digest of the sender's identity. Only the same sender may read the event's status URL. */
  readonly caller: string;
  /** A digest of the request, if it came with an idempotency key. */
  readonly fingerprint?: string;
  /**
   * Tells apart events whose sender's ids read the same. It is a digest of the provider's `eventScope`, and of the exact
   * id if that is not UTF-8. Events of earlier releases can lack it.
   */
  readonly scope?: string;
  readonly type?: string;
  /** On a trigger's route, the provider that verified the request. Only then is the request signed again for the node. */
  readonly provider?: string;
  /** For a trigger node that checks a signature of its public URL, the URL that was called, without its query. */
  readonly signedUrl?: string;
  /** The request's path parameters, if it had any. A reroute needs them to plan the event again. */
  readonly pathParameters?: readonly Pair[];
  /**
   * These are fixed when the event is stored, so a duplicate completes the same deliveries even if the route has
   * changed.
   */
  readonly targets: readonly DeliveryPlan[];
  /** If no target matched, the reason. */
  readonly dropped?: string;
  /** The end of the event's first retention period. Its deliveries are kept at least this long. */
  readonly retainedUntil: number;
}
