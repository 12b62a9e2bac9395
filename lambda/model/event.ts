import type { Target } from './route.js';

/** What is known about an accepted request, apart from its payload. */
export interface EventRecord {
  readonly id: string;
  readonly route: string;
  readonly requestId: string;
  readonly receivedAt: number;
  readonly ip: string;
  readonly type?: string;
  /** Fixed when the event is stored, so that a duplicate finishes the same deliveries whatever the route has become. */
  readonly targets: readonly Target[];
  /** Why it has no targets, if it has none. */
  readonly dropped?: string;
  /** The end of the retention that the event began with. Its deliveries are kept at least this long. */
  readonly retainedUntil: number;
}
