import { pauseScope } from '../pause-scope.js';

/** Schedules the operator's actions. Returns a function that says whether they have all finished. */
export function startInterventions(sim, { config, duration, workflows, engine }, random) {
  const { operator, world } = sim;
  const kills = random.pick([0, 0, 0.4]);

  /** Runs a command until it has run to its end. The first run may be killed halfway. */
  async function insist(start) {
    for (let run = 0; run < 200; run += 1) {
      const command = start();
      if (run === 0 && random.chance(kills)) sim.after(random.logInt(3, 300), command.kill);
      const outcome = await command.result.catch((error) => {
        if (error instanceof TypeError || error instanceof ReferenceError) world.report('crash', error.stack);
        return { killed: error.name === 'TimeoutError' };
      });
      if (!outcome?.killed) return;
      await world.clock.sleep(random.int(100, 5000));
    }
  }

  const someDeliveries = () => (sim.pending() > 0 ? sim.checker.ledger.pending : sim.deliveries.values());
  const busyRoute = () => random.pick([...someDeliveries()])?.route ?? 'r1';
  const someIds = (from) => {
    const all = [...from];
    return [...new Set(Array.from({ length: Math.min(all.length, 5) }, () => random.pick(all).id))];
  };
  const withIds = (command, ids, force = random.chance(0.3) || undefined) =>
    ids.length > 0 && insist(() => command({ ids, force }));

  const actions = [
    async (route) => {
      await insist(() => operator.pause(route));
      if (random.chance(0.5)) await insist(() => operator.replay({ route }));
      await world.clock.sleep(random.logInt(100, duration));
      await insist(() => operator.resume(route));
    },
    async (route) => {
      // The release has no such pauses. Its instances that are still running after an upgrade would not obey them.
      if (world.engine.name === 'release') return;
      if (engine === 'upgrade') await world.clock.sleep(world.functions.forwarder.timeout);
      const scope = random.pick([{ route }, { destination: random.pick(Object.keys(config.destinations)) }, {}]);
      let length;
      for (let count = random.pick([1, 1, 2, 3]); count > 0; count -= 1) {
        length = random.chance(0.7) ? random.logInt(100, duration) : undefined;
        await insist(() => pauseScope(sim, scope, length));
        await world.clock.sleep(random.logInt(100, duration));
      }
      if (length === undefined || random.chance(0.3)) await insist(() => operator.resume(scope));
      else await world.clock.sleep(length);
    },
    () => insist(() => operator.redrive()),
    () => insist(() => operator.replay()),
    () => withIds(operator.replay, someIds(sim.deliveries.values())),
    () => withIds(operator.cancel, someIds(sim.checker.ledger.pending)),
    (route) => {
      const state = random.pick(['pending', 'dead']);
      return insist(() => operator.cancel({ route, state }));
    },
    async (route) => {
      const { to, ...rest } = config.routes[route];
      const moved = { destination: random.pick(Object.keys(config.destinations)), path: `${to[0].path}-moved` };
      workflows[moved.path] = workflows[to[0].path];
      sim.setRoute(route, { ...rest, to: [moved, ...to.slice(1)] });
      await insist(() => operator.reroute({ route, state: 'pending' }));
    },
  ];

  let unfinished = random.pick([0, 2, 5, 10]);
  for (let count = unfinished; count > 0; count -= 1) {
    sim.after(random.int(0, duration), async () => {
      await random.pick(actions)(busyRoute());
      unfinished -= 1;
    });
  }
  return () => unfinished === 0;
}
