/**
 * One process: a Lambda instance, or an operator's command. It takes one invocation at a time and is frozen in between,
 * so its timers and responses wait for the next invocation. Nothing of a killed instance runs again.
 */
export class Instance {
  /** The instance whose code runs in the current step. */
  static active;
  invocation;
  isKilled = false;
  #held = [];
  #finish;
  /** The invocation that set the timer, or made the call, that has woken the instance. */
  #wokenBy;

  constructor(world, role, engine) {
    this.world = world;
    this.role = role;
    this.engine = engine;
    this.name = `${role}-${++world.instancesMade}`;
    this.runtime = {
      now: () => world.clock.now,
      after: (ms, callback) => this.#after(ms, callback),
      random: world.random.next,
      randomUUID: world.random.uuid,
    };
  }

  /** Resolves to `{ value }`, `{ error }` or `{ killed: true }`. */
  invoke(work, { timeout, delay = 0 }) {
    const { clock } = this.world;
    const invocation = { instance: this, inFlight: new Set(), faultedAt: 0, endedAt: 0, isKilled: false };
    this.invocation = invocation;
    return new Promise((resolve) => {
      const cancelTimeout = clock.after(delay + timeout, () => {
        this.world.report('timeout', `${this.name} ran into its timeout of ${timeout / 1000} s`);
        this.kill();
      });
      const finish = (outcome) => {
        if (invocation.endedAt) return;
        cancelTimeout();
        invocation.endedAt = clock.now;
        this.invocation = undefined;
        if (!outcome.killed) for (const call of invocation.inFlight) this.#reportUnawaited(`${call.name} is in flight`);
        resolve(outcome);
      };
      this.#finish = finish;
      for (const [from, callback] of this.#held.splice(0)) clock.after(0, () => this.wake(from, callback));
      this.#after(delay, async () => {
        try {
          this.code ??= this.engine.start(this);
          finish({ value: await work(this.code, timeout) });
        } catch (error) {
          finish({ error });
        }
      });
    });
  }

  kill() {
    this.isKilled = true;
    if (!this.invocation) return;
    this.invocation.isKilled = true;
    this.world.noteFault(this.invocation);
    this.#finish({ killed: true });
  }

  /** Runs a callback of the instance's code, unless the instance is frozen or dead. */
  wake(from, callback) {
    if (this.isKilled) return;
    if (!this.invocation) return void this.#held.push([from, callback]);
    Instance.active = this;
    this.#wokenBy = from;
    callback();
  }

  /** Makes a transport call. `start` gets a function with which to give the result or the error, in a later step. */
  call(name, start) {
    const { invocation } = this;
    if (!invocation || this.#wokenBy !== invocation) this.#reportUnawaited(`${name} starts`);
    return new Promise((resolve, reject) => {
      if (this.isKilled) return;
      const call = { name };
      invocation?.inFlight.add(call);
      start((result, error) =>
        this.wake(invocation, () => {
          invocation?.inFlight.delete(call);
          if (error) reject(error);
          else resolve(result);
        }),
      );
    });
  }

  #after(ms, callback) {
    const { invocation } = this;
    let isCancelled = false;
    const cancel = this.world.clock.after(ms, () => this.wake(invocation, () => isCancelled || callback()));
    return () => {
      isCancelled = true;
      cancel();
    };
  }

  #reportUnawaited(what) {
    if (this.role === 'forwarder' || this.role === 'scheduler')
      this.world.report('unawaited', `work left unawaited: ${what} after ${this.name} has returned`);
  }
}
