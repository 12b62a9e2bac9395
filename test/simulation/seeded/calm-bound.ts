import { PROBE_TIME, repairTimeOf } from '../checker/progress.js';
import { MAX_JOB_ITEMS } from './traffic.js';

/** The gateway's own time for one call, and for noticing that an execution has ended. */
const CALL_OVERHEAD = 250;
const EXECUTION_OVERHEAD = 2000;

/**
 * The time within which everything must finish once all is calm:
 *
 *   repair + a probe + the longest back-off + the longest burst + 2 × (work ÷ usable slots + calls ÷ rate + the longest chain)
 *
 * A back-off is no longer than the trouble that caused it, or than `retry.spreadMinutes`. A chain is an ordering group
 * or a job, whose calls go one at a time.
 */
export function calmBoundOf({ world, checker }, { config, workflows, duration }) {
  const chains = new Map();
  const slots = new Map();
  let [draining, burst] = [0, 0];
  for (const delivery of checker.ledger.pending) {
    const { id, lane, route, path, destination, isJob, waitFor } = delivery;
    const { duration: callTime, runFor } = workflows[path];
    const calls = isJob ? Math.ceil(MAX_JOB_ITEMS / config.routes[route].split.size) : 1;
    const work = calls * (callTime + CALL_OVERHEAD + (waitFor ? runFor + EXECUTION_OVERHEAD : 0));
    const kind = `${destination} ${waitFor}`;
    if (!slots.has(kind)) slots.set(kind, checker.progress.usableSlots(delivery));
    const { ratePerSecond } = config.destinations[destination];
    draining += work / slots.get(kind) + (ratePerSecond ? (1000 * calls) / ratePerSecond : 0);
    burst = Math.max(burst, delivery.rule?.longest ?? 0);
    chains.set(lane ?? id, (chains.get(lane ?? id) ?? 0) + work);
  }
  const backOff = Math.max(2 * duration, config.retry.spreadMinutes * 60_000);
  return repairTimeOf(world) + PROBE_TIME + backOff + burst + 2 * (draining + Math.max(0, ...chains.values()));
}
