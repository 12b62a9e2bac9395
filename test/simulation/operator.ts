import { Instance } from './world/instance.js';

/**
 * The operator's commands, each in a process of its own. A command resolves to its outcome, or to `{ killed: true }`,
 * and rejects if it fails. What it returns also has `kill()`.
 */
export function createOperator(world) {
  /** `work` is given the installation and the engine's modules. */
  function run(work, name = 'command') {
    const instance = new Instance(world, 'operator', world.engine);
    const { surroundings } = world.engine;
    world.log(instance.name, name);
    const invoking = instance.invoke(
      ({ store, modules }) => work({ store, surroundings, actor: async () => 'operator' }, modules),
      { timeout: 6 * 3_600_000 },
    );
    const result = invoking.then(({ value, error, killed }) => {
      if (error) throw error;
      return killed ? { killed } : value;
    });
    return Object.assign(world.clock.driving(result), { result, kill: () => instance.kill() });
  }

  return {
    run,
    pause: (route) => run(({ store }) => store.pauses.pause(route, { by: 'operator', at: world.clock.now }), 'pause'),
    resume: (route) => run(({ store }) => store.pauses.resume(route), 'resume'),
    replay: (selection = {}) =>
      run(async (at, { replay }) => replay.replay(at, await replay.selectForReplay(at, selection)), 'replay'),
    cancel: (selection = {}) =>
      run(async (at, { cancel }) => cancel.cancel(at, await cancel.selectForCancel(at, selection)), 'cancel'),
    reroute: (selection = {}) =>
      run(
        async (at, { reroute, reroutePlan }) => reroute.reroute(at, await reroutePlan.selectForReroute(at, selection)),
        'reroute',
      ),
    redrive: () => run((at, { redrive }) => redrive.redrive(at), 'redrive'),
    list: (filter = {}, limit = 1e6) =>
      run((at, { deliveries }) => deliveries.listDeliveries(at, filter, limit), 'list'),
    health: () => run((at, { health }) => health.healthOf(at), 'health'),
  };
}
