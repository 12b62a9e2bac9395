import { Instance } from './instance.js';

/** A Lambda function. It reuses the instance that was last busy, and starts another if none is idle. */
export class LambdaFunction {
  #idle = [];
  busy = new Set();
  invocations = 0;
  coldStarts = 0;

  constructor(world, role, timeout) {
    Object.assign(this, { world, role, timeout });
  }

  async invoke(work) {
    const { world } = this;
    let instance = this.#idle.pop();
    while (instance && (instance.isKilled || instance.engine !== world.engine)) instance = this.#idle.pop();
    const delay = instance ? 1 : world.coldStart();
    this.invocations += 1;
    if (!instance) this.coldStarts += 1;
    instance ??= new Instance(world, this.role, world.engine);
    this.busy.add(instance);
    const outcome = await instance.invoke(work, { timeout: this.timeout, delay });
    this.busy.delete(instance);
    this.#idle.push(instance);
    if (outcome.error) world.log(instance.name, 'failed', outcome.error);
    if (outcome.error instanceof TypeError || outcome.error instanceof ReferenceError)
      world.report('crash', `${instance.name} threw ${outcome.error.stack}`);
    return outcome;
  }

  /** Discards the idle instances, so that the next invocations start cold. */
  recycle() {
    this.#idle = [];
  }
}
