// Promise 9: `status` never calls a route healthy while its due work is stalled, and no alarm says so of a route that
// has none. Unlike promise 8, no fault excuses this.
//
// A route is stalled if a delivery has been due and first in its group, with no pause, and meanwhile n8n has had no call
// and no execution for the route. A burst that is still open is not due.
import { hasEnded, isOpen } from './burst.js';
import { frontOf } from './order.js';

/** The docs allow three minutes. A dead forwarder's slot can look like a call under way for a further minute and a half. */
const LIMIT = 270_000;
/** A delivery that the alarm names must have been due for at least this long. */
const SHORTEST_STALL = 100_000;
const INTERVAL = 10_000;

export class Honesty {
  /** How many times `status` has been checked for a stalled route. */
  checks = 0;
  #dueSince = new Map();
  /** For each delivery, how long it has been due in all, without pauses. */
  #dueFor = new WeakMap();
  #lookedAt = 0;
  #activeAt = new Map();
  #open = [];
  #callsSeen = {};
  #nextCheckAt = 0;
  /** For each route, the last time at which it had work that had been due for `SHORTEST_STALL`. */
  #lateAt = new Map();

  constructor(world, operator) {
    Object.assign(this, { world, operator });
    world.clock.every(INTERVAL, () => this.#look());
    world.onMetrics = (fields) => fields.StalledRoutes && this.#checkAlarm(fields.routes.split(','));
  }

  #noteActivity(now) {
    for (const [name, { calls }] of Object.entries(this.world.n8n)) {
      this.#open = this.#open.concat(calls.slice(this.#callsSeen[name] ?? 0));
      this.#callsSeen[name] = calls.length;
    }
    for (const { route } of this.#open) this.#activeAt.set(route, now);
    this.#open = this.#open.filter(({ endedAt, execution }) => !endedAt || (execution && !execution.stoppedAt));
  }

  /** Returns one stalled delivery of each route that has any. */
  #stalled() {
    const { checker, clock } = this.world;
    const { ledger } = checker;
    const { now } = clock;
    this.#noteActivity(now);
    const [dueSince, stalled, heads] = [new Map(), new Map(), new Map()];
    const headOf = (delivery) => {
      const group = ledger.groupOf(delivery);
      const front = frontOf(group);
      return { front, isOpen: isOpen(front, group, now), hasEnded: hasEnded(front, group, now) };
    };
    for (const delivery of ledger.pending) {
      const { route, lane, dueAt } = delivery;
      if (dueAt > now || ledger.pausedSince(delivery, now) <= now) continue;
      if (lane && !heads.has(lane)) heads.set(lane, headOf(delivery));
      const head = heads.get(lane);
      if (head?.isOpen) continue;
      // Any of these is enough for the alarm, which also counts the time before a pause.
      const known = this.#dueFor.get(delivery);
      const time = known?.dueAt === dueAt ? known.time + now - this.#lookedAt : 0;
      this.#dueFor.set(delivery, { dueAt, time });
      if (time >= SHORTEST_STALL) this.#lateAt.set(route, now);
      if (head && !(head.front === delivery && head.hasEnded)) continue;
      dueSince.set(delivery, Math.max(dueAt, this.#dueSince.get(delivery) ?? now));
      if (now - Math.max(dueSince.get(delivery), this.#activeAt.get(route) ?? 0) > LIMIT) stalled.set(route, delivery);
    }
    this.#dueSince = dueSince;
    this.#lookedAt = now;
    return stalled;
  }

  async #look() {
    const { checker, clock, engine } = this.world;
    const before = this.#stalled();
    if (engine.name !== 'current' || before.size === 0 || clock.now < this.#nextCheckAt) return;
    this.#nextCheckAt = clock.now + 60_000;
    // A fault can end the command, and `status` then fails and calls nothing healthy.
    const { routes = [] } = await this.operator.health().result.catch((error) => {
      if (error.name !== 'TimeoutError') checker.report('health', `status failed: ${error.message}`);
      return {};
    });
    const after = this.#stalled();
    for (const { name, status } of routes) {
      if (!before.has(name) || !after.has(name)) continue;
      this.checks += 1;
      if (status === 'healthy')
        checker.report('health', `status calls the stalled route ${name} healthy`, after.get(name));
    }
  }

  #checkAlarm(routes) {
    const { checker, clock } = this.world;
    this.#stalled();
    for (const route of routes)
      if (clock.now - (this.#lateAt.get(route) ?? 0) > 60_000)
        checker.report('health', `the alarm says that ${route} is stalled, but none of its work is late`);
  }
}
