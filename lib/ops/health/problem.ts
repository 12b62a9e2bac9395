import type { CommandLine } from '../../command-line.js';
import type { Precision, Tally } from '../../store/delivery-tallies.js';
import type { Remedy } from '../advice/advice.js';
import type { RunSummary } from '../find/unmatched-runs.js';

/** `failing` means that events are being held, refused or lost now. A `warning` needs a look, but can wait. */
export type HealthLevel = 'healthy' | 'warning' | 'failing';

export type ProblemKind =
  /** A destination cannot be reached, or is not ready. */
  | 'outage'
  /** n8n has no published workflow at a target. */
  | 'unpublished'
  /** Deliveries wait for a target that their route no longer has, and fail there. */
  | 'stranded'
  /** n8n or the workflow refuses the gateway's `auth` or its signature. */
  | 'credentials'
  /** Attempts fail in some other way. */
  | 'attempts-failing'
  /** Deliveries are due, and none is being attempted. */
  | 'stalled'
  | 'slow'
  | 'paused'
  | 'dead'
  | 'failed-executions'
  | 'executions-unseen'
  | 'missing-secret'
  /** A route's tagged workflows cannot be read from n8n. */
  | 'triggers-unsynced'
  /** A tagged trigger is not served: its sender cannot be verified, or its path cannot be used. */
  | 'trigger-refused'
  | 'trigger-blocked'
  /** A tagged trigger's service has not accepted its webhook. */
  | 'trigger-unregistered'
  /** A route refuses its sender. */
  | 'refusals'
  /** A proxy route has failed to pass some requests to n8n. */
  | 'lost'
  /** A route drops every event. */
  | 'dropping'
  /** A trigger node in n8n ignores every event. */
  | 'ignoring'
  /** A route with `triggers` gets requests for paths that it does not serve. */
  | 'unknown-paths'
  | 'silent'
  /** The firewall's flood rule or the API's throttle refuses requests. */
  | 'throttled'
  | 'scheduler';

/** One thing that is wrong. `status --json` prints these fields, so they can only be added to. */
export interface HealthProblem {
  readonly kind: ProblemKind;
  readonly level: Exclude<HealthLevel, 'healthy'>;
  /** The problem belongs to the route if there is one, or else to the destination, or else to the whole gateway. */
  readonly route?: string;
  /** On a trigger's route, its workflow's current name. */
  readonly workflowName?: string;
  readonly destination?: string;
  readonly path?: string;
  /** The delivery that is failing, if later ones in its burst's group must wait for it. */
  readonly deliveryId?: string;
  /** The secret to set, if that is the fix or may be. */
  readonly secret?: string;
  /** What is wrong, and what to do about it, in whole sentences. */
  readonly message: string;
  readonly advice?: string;
  /** The step that `advice` names first. */
  readonly remedy?: Remedy;
  /** An ISO time. It is absent if the start is not known. */
  readonly since?: string;
  /** The number of deliveries, events or requests that it affects. */
  readonly events: number;
  readonly precision?: Precision;
  /** The latest few of the failed runs, if the problem is about runs that could not be matched to deliveries. */
  readonly runs?: readonly RunSummary[];
  /** The next command to run. `status --json` prints it as text, and its arguments as `args`. */
  readonly command: CommandLine;
}

/** Returns the fields that say which deliveries a problem is about. */
export function subjectOf(
  tally: Tally,
): Pick<HealthProblem, 'route' | 'destination' | 'path' | 'events' | 'precision'> {
  const { route, destination, path, count, precision } = tally;
  return { route, destination, path, events: count, precision };
}
