import { createSimulation } from '../simulation.js';
import { START } from '../world/clock.js';
import { createRandom } from '../world/random.js';
import { addBursts, burstsOf, deployBursts } from './bursts.js';
import { calmBoundOf } from './calm-bound.js';
import { startAwsFaults, startN8n, startStoppage } from './faults.js';
import { startInterventions } from './interventions.js';
import { planOf } from './plan.js';
import { startTraffic } from './traffic.js';

/** Runs one seed, up to its first violation. `ignore` lists kinds of violation to pass over. */
export async function runSeed(seed, { engine = 'current', plant, verbose, ignore = [] } = {}) {
  const plan = planOf(createRandom(seed, 1));
  const { config, indexLag, duration } = plan;
  const upgradeAfter = createRandom(seed, 2).int(0, duration);
  const bursts = burstsOf(plan, createRandom(seed, 8));
  if (engine === 'current') addBursts(config.routes, bursts);
  const sim = await createSimulation({ seed, engine, config, indexLag, upgradeAfter, plant, verbose });
  if (engine === 'upgrade') sim.after(upgradeAfter + 1, () => deployBursts(sim, plan, bursts));
  const { checker, violations, world } = sim;
  Object.assign(checker, { stopsEarly: true, ignored: new Set(ignore) });
  world.log('plan', `${plan.events} events in ${duration} ms`, {
    ...config,
    routes: Object.keys(config.routes).length,
  });

  startN8n(sim, plan, createRandom(seed, 3));
  startAwsFaults(sim, plan, createRandom(seed, 4));
  const stoppedUntil = startStoppage(sim, plan, createRandom(seed, 7));
  const isTrafficDone = startTraffic(sim, { ...plan, bursts }, createRandom(seed, 5));
  const isOperatorDone = startInterventions(sim, { ...plan, engine }, createRandom(seed, 6));
  const isCalm = () => sim.now() >= Math.max(START + duration, stoppedUntil) && isTrafficDone() && isOperatorDone();
  if (!(await sim.runUntil(() => violations.length > 0 || isCalm(), duration + 3_600_000)))
    checker.report('unfinished', 'a sender or an operator is still waiting after an hour of calm');
  if (violations.length === 0) await sim.finish(calmBoundOf(sim, plan));

  const events = checker.ledger.events.size;
  const under = (kind) => [...checker.ledger.events.values()].filter(({ route }) => route[kind]).length;
  return {
    seed,
    events,
    debounced: under('debounce'),
    batched: under('batch'),
    violations,
    statusChecks: sim.honesty.checks,
    trace: sim.trace(),
    steps: world.clock.steps,
    virtualMs: sim.now() - START,
  };
}

export function describeFailure({ seed, violations: [{ kind, message, history }] }, flags = '') {
  const lines = [`Seed ${seed} failed (${kind}): ${message}`, `Replay: npm run simulate -- --seed ${seed}${flags}`];
  return [...lines, ...history].join('\n  ');
}
