// A destination's `maxConcurrency` and `ratePerSecond`.

const UNSEEN_LIMIT = 5 * 60_000;
/** Calls may bunch up by this many ms, because the time between getting a slot and calling n8n varies. */
const RATE_TOLERANCE = 250;

/** The exceptions to the cap are a killed caller, and an execution that is unrecorded, unseen or freed by force. */
function counts(call, now) {
  const { invocation, execution, delivery } = call;
  if (!call.endedAt) return !invocation.isKilled;
  if (invocation.faultedAt >= call.startedAt || execution.status !== 'running' || execution.isUnsaved) return false;
  const isAwaited = delivery.state === 'pending' && delivery.generation === call.generation;
  return isAwaited && now - execution.seenAt < UNSEEN_LIMIT;
}

export class Pace {
  /** The calls in flight, and those whose execution is running. A call that has timed out has ended. */
  holders = new Set();
  #nextStartAt = 0;

  constructor(world, name, destination) {
    Object.assign(this, { world, name, destination });
  }

  callStarted(call, report) {
    const { maxConcurrency, ratePerSecond } = this.destination;
    const { now } = this.world.clock;
    this.holders.add(call);
    if (this.holders.size > maxConcurrency) {
      const counted = [...this.holders].filter((one) => counts(one, now));
      const message = `${this.name} has ${counted.length} calls and executions, and allows ${maxConcurrency}`;
      if (counted.length > maxConcurrency) report('cap', message, call.delivery, counted[0].delivery);
    }
    if (!ratePerSecond) return;
    // A delayed AWS call holds up a call that already has its turn, which then starts close to later ones.
    if (now < this.world.lastDelayAt + 1000) this.#nextStartAt = now;
    if (this.#nextStartAt - now > RATE_TOLERANCE)
      report('rate', `${this.name} got more than ${ratePerSecond} calls a second`, call.delivery);
    this.#nextStartAt = Math.max(this.#nextStartAt, now) + 1000 / ratePerSecond;
  }

  callEnded(call) {
    if (!(call.ok && call.delivery?.waitFor && call.execution?.status === 'running')) this.holders.delete(call);
  }

  /** Whether the rate has allowed no further call at some time since then. */
  wasRateLimitedSince(time) {
    return this.#nextStartAt > time;
  }
}
