// Brings what earlier releases stored up to date as it is read, so that the rest of the code knows only today's form.
// During a deploy those releases read what this one writes, so nothing here changes the meaning of a stored field.
import { type Delivery, executionOf, type Stage } from '../model/delivery/delivery.js';
import type { EventRecord } from '../model/delivery/event.js';
import { type Job, restarted } from '../model/delivery/job.js';
import { horizonOf } from '../model/delivery/retry-deadline.js';
import type { Settings } from '../model/deployment/settings.js';

/** This keeps an update expression well under DynamoDB's limit of 4 KB. */
const MAX_REMOVED_AT_ONCE = 90;
const LIMITER_ATTRIBUTES = ['pk', 'sk', 'v', 'holders', 'claim', 'quick', 'nextAt', 'lastTag'];

/** `isCancelled` is the stored flag, which the first release keeps when it replays a cancelled delivery. */
export function upToDate(stored: Delivery, isCancelled: boolean | undefined, settings: Settings): Delivery {
  const { job, state, reason } = stored;
  const withdrawn = stored.supersededBy ? 'superseded' : 'cancelled';
  return {
    ...stored,
    state: isCancelled && state === 'dead' && !reason ? withdrawn : state,
    // Earlier releases keep a delivery that has a final task among the pending ones.
    stage: state === 'pending' ? stored.stage : 'closing',
    failingSince: failingSinceOf(stored, settings),
    // The first release leaves the cursor as it is when it starts a job again.
    job: job?.cursor && job.cursor.item > job.next ? { ...job, cursor: undefined } : job,
  };
}

/** The first release stores only the retry deadline, and leaves `failingSince` as it is when it replays a delivery. */
function failingSinceOf(delivery: Delivery, settings: Settings): number | undefined {
  const { state, failingSince, giveUpAt, staleAt, replayedAt = 0 } = delivery;
  if (state !== 'pending' || (failingSince !== undefined && failingSince >= replayedAt)) return failingSince;
  return giveUpAt === undefined || giveUpAt === staleAt ? undefined : giveUpAt - horizonOf(settings);
}

/** The first release stores a job's configured size only in its event, and restarts a job at its last chunk's size. */
export function upToDateJob({ job, history }: Delivery, event: EventRecord): Job | undefined {
  if (!job) return undefined;
  const complete = { ...job, configuredSize: job.configuredSize ?? event.targets[0]?.job?.size };
  const hasJustRestarted = job.next === 0 && Boolean(history.at(-1)?.processed);
  return hasJustRestarted ? restarted(complete) : complete;
}

/**
 * The first release keeps the backlog in the partitions `open#<shard>`, and records no stage. Those deliveries count as
 * parked, so each gets one message when it is due, and that moves it to its own partition.
 */
export const UNRECORDED_STAGE: Stage = 'parked';

/**
 * Whether a token's label is an earlier release's. Those releases see only the first item of a destination's slots, so
 * while one of them is at work, all slots are taken there.
 */
export function isEarlierLabel(label: string): boolean {
  return label === label.toLowerCase();
}

/** Whether a slot with this name is for the delivery's execution. The second release names the execution itself. */
export function namesExecutionOf(name: string, delivery: Delivery): boolean {
  return name === delivery.id || name === `execution:${executionOf(delivery)?.id}`;
}

/** Lists, for a REMOVE clause, what earlier releases kept beside the slots, such as counts for each path that failed. */
export function obsoleteLimiterAttributes(item: object): string {
  return Object.keys(item)
    .filter((name) => !LIMITER_ATTRIBUTES.includes(name))
    .slice(0, MAX_REMOVED_AT_ONCE)
    .map((name) => `#${name}`)
    .join(', ');
}

/** Earlier releases record no generation for an ordering group's head, so it is the head in any generation. */
export function headGenerationOf(stored: number | undefined, head: Delivery): number {
  return stored ?? head.generation;
}
