// Promise 8: while work is due and n8n has room, work is delivered.
//
// A delivery is due if its time has come, no pause holds it, it is first in its group, its burst has ended, and its
// circuits are not failing. It must not stay due for longer than `patience` while its destination never fills the slots
// that it may use.
import { hasEnded } from './burst.js';
import { frontOf } from './order.js';

/** A parked delivery waits up to a minute for the scheduler. The rest is for caches and the queue. */
const DEFAULT_PATIENCE = 75_000;
/** After a failure that counts against a circuit, the next probe comes within this time. */
export const PROBE_TIME = 150_000;
const INTERVAL = 2000;

/**
 * The time that repair may take after a fault: a dead forwarder's lease and slots expire, its messages become late, the
 * scheduler gives a busy route five more minutes, and two sweeps pass.
 */
export function repairTimeOf({ engine, functions }) {
  return functions.forwarder.timeout + engine.settings.repairAfterSeconds * 1000 + 5 * 60_000 + 2 * 60_000;
}

const targetOf = ({ route, destination, path }) => `${route} ${destination} ${path}`;

export class Progress {
  /** For each destination and target, the time until which its circuit may hold deliveries. */
  #failingUntil = new Map();
  /** For each destination, the targets that its proxy has refused since n8n last answered. */
  #refused = new Map();
  /** For each destination, the most slots that have been in use since the last check. */
  #peaks = new Map();

  constructor(checker, { patience = DEFAULT_PATIENCE, limitsForwarders }) {
    Object.assign(this, { checker, world: checker.world, patience, limitsForwarders });
    this.world.clock.every(Math.min(INTERVAL, patience / 2), () => this.#check());
  }

  callStarted({ destination }) {
    const inUse = this.checker.paces[destination].holders.size;
    if (inUse > (this.#peaks.get(destination) ?? 0)) this.#peaks.set(destination, inUse);
  }

  callEnded(call) {
    const { now } = this.world.clock;
    const refused = this.#refused.get(call.destination) ?? new Set();
    this.#refused.set(call.destination, refused);
    if (call.ran) refused.clear();
    // A proxy's refusals are an outage once five targets have had one, or if they continue an outage.
    else if (
      call.result.status === 503 &&
      (refused.add(targetOf(call)).size >= 5 || this.#failingUntil.has(call.destination))
    )
      this.#failingUntil.set(call.destination, now + PROBE_TIME);
    if (!call.ran || call.result.kind === 'failure') {
      const isDown = call.result.cause === 'unreachable' || call.result.status === 200;
      this.#failingUntil.set(isDown ? call.destination : targetOf(call), now + PROBE_TIME);
    } else if (this.#failingUntil.size > 0) {
      for (const key of [call.destination, targetOf(call)])
        if (this.#failingUntil.get(key) > now + 30_000) this.#failingUntil.set(key, now + 30_000);
    }
  }

  /** The sharing rule: returns the number of slots that a backlog of this delivery's route may use. */
  usableSlots({ destination, waitFor }, users = this.#usersOf(destination)) {
    const { maxConcurrency } = this.checker.paces[destination].destination;
    // The release also keeps a slot from any workflow that it takes for slow.
    const leavesOne = users.hasCallers || (waitFor && users.count > 1) || this.world.engine.name === 'release';
    return Math.max(1, maxConcurrency - Number(leavesOne));
  }

  #usersOf(destination) {
    const routes = Object.values(this.world.routes).filter(({ to }) =>
      to.some((one) => one.destination === destination),
    );
    return { count: routes.length, hasCallers: routes.some(({ mode }) => mode !== 'async') };
  }

  #check() {
    const { world, checker } = this;
    const { now } = world.clock;
    const isExcused =
      now < world.lastFaultAt + repairTimeOf(world) || (this.limitsForwarders && world.eventSource.isSaturated);
    if (this.#failingUntil.size > 0) this.#holdCircuits(now);
    if (isExcused) this.excusedAt = now;
    else if (checker.ledger.pending.size > 0) this.#checkPending(now);
    for (const [name, { holders }] of Object.entries(checker.paces)) this.#peaks.set(name, holders.size);
  }

  /** No probe is made during a pause, so a circuit can still be open when the pause ends. */
  #holdCircuits(now) {
    const { ledger } = this.checker;
    for (const [key, until] of this.#failingUntil) if (until < now) this.#failingUntil.delete(key);
    if (!ledger.hasPauses) return;
    for (const delivery of ledger.pending)
      for (const key of ledger.pausedSince(delivery, now) <= now ? [delivery.destination, targetOf(delivery)] : [])
        if (this.#failingUntil.has(key)) this.#failingUntil.set(key, now + PROBE_TIME);
  }

  #checkPending(now) {
    const { ledger, paces, report } = this.checker;
    // An execution keeps its slot until the gateway has seen it end.
    const unseenEnds = {};
    for (const { isAwaiting, destination, calls } of ledger.pending)
      if (isAwaiting && calls.at(-1)?.execution?.stoppedAt)
        unseenEnds[destination] = (unseenEnds[destination] ?? 0) + 1;
    const users = {};
    const hasRoom = (delivery) => {
      const { destination } = delivery;
      if (!paces[destination] || paces[destination].wasRateLimitedSince(now - INTERVAL)) return false;
      users[destination] ??= this.#usersOf(destination);
      const inUse = (this.#peaks.get(destination) ?? 0) + (unseenEnds[destination] ?? 0);
      return inUse < this.usableSlots(delivery, users[destination]);
    };
    const heads = new Map();
    const stalled = [];
    for (const delivery of ledger.pending) {
      if (!hasRoom(delivery) || !this.#isDue(delivery, now, heads)) delivery.waitingSince = 0;
      else if (delivery.waitingSince <= (this.excusedAt ?? 0)) delivery.waitingSince = now;
      else if (now - delivery.waitingSince > this.patience) stalled.push(delivery);
    }
    if (stalled.length === 0) return;
    const message = `${stalled.length} deliveries have been due for ${this.patience / 1000} s while n8n had room`;
    report('stall', message, ...stalled.slice(0, 2));
    this.excusedAt = now;
  }

  #isDue(delivery, now, heads) {
    const { ledger } = this.checker;
    const isCalling = delivery.calls.length > 0 && !delivery.calls.at(-1).endedAt;
    if (delivery.dueAt > now || isCalling || delivery.isAwaiting || ledger.pausedSince(delivery, now) <= now)
      return false;
    const failing = this.#failingUntil;
    if (failing.size > 0 && (failing.has(delivery.destination) || failing.has(targetOf(delivery)))) return false;
    if (!delivery.lane) return true;
    const group = ledger.groupOf(delivery);
    if (!heads.has(delivery.lane)) heads.set(delivery.lane, frontOf(group));
    return heads.get(delivery.lane) === delivery && hasEnded(delivery, group, now);
  }
}
