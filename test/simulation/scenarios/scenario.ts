// What the written scenarios share. With SIMULATED_ENGINE=release they run on the released engine, and with
// SHOW_FIGURES=1 they print what they measure.
import { expect, onTestFinished } from 'vitest';
import { numbers } from '../../support/senders.js';
import { createSimulation } from '../simulation.js';

export const [SECOND, MINUTE] = [1000, 60_000];

/** Starts a gateway whose destination is `n8n`. The test fails if the checker sees a promise broken. */
export async function start(routes, destination = {}, { config, ...options } = {}) {
  const destinations = { n8n: destination, ...config?.destinations };
  const engine = process.env.SIMULATED_ENGINE;
  const sim = await createSimulation({ engine, config: { ...config, destinations, routes }, ...options });
  onTestFinished(() => expect(sim.violations).toEqual([]));
  // The scheduler has then read the account's concurrency.
  await sim.sweep();
  const { calls, workflows } = sim.n8n.n8n;
  return Object.assign(sim, {
    calls,
    workflows,
    callsTo: (name) => calls.filter(({ path }) => path === `/webhook/${name}`),
    inState: (state) => [...sim.deliveries.values()].filter((one) => one.state === state),
    /** Sends events to the routes in turn, from 20 senders. */
    async send(names, count, bodyOf = (n) => ({ n })) {
      const all = [names].flat();
      let next = 0;
      const sender = async () => {
        for (let n = next++; n < count; n = next++) await sim.request(all[n % all.length], bodyOf(n));
      };
      await sim.world.clock.driving(Promise.all(numbers(20).map(sender)));
    },
    drain: async (limit = 60 * MINUTE) => expect(await sim.runUntil(() => sim.pending() === 0, limit)).toBe(true),
  });
}

export const route = (name, more = {}) => ({ [name]: { to: `/webhook/${name}`, ...more } });

export const namesOf = (count) => numbers(count).map((n) => `r${n}`);

export const routesFor = (names, more) => Object.assign({}, ...names.map((name) => route(name, more)));

export function figure(name, value) {
  if (process.env.SHOW_FIGURES) console.log(`FIGURE ${expect.getState().currentTestName}: ${name} = ${value}`);
  return value;
}

/** Returns a function that gives the times for which slots have been held, as spans with `startedAt` and `endedAt`. */
export function watchSlots({ dynamo, now }) {
  const spans = new Map();
  const { onWrite } = dynamo;
  dynamo.onWrite = (table, before, after) => {
    onWrite(table, before, after);
    if (!after?.pk.S.startsWith('turns#destination')) return;
    const held = after.holders?.SS ?? [];
    for (const token of held) if (!spans.has(token)) spans.set(token, { startedAt: now() });
    for (const token of before?.holders?.SS ?? []) if (!held.includes(token)) spans.get(token).endedAt = now();
  };
  return () => [...spans.values()];
}

/** The share of the slots that the spans filled, from the first span until the last tenth of them began. */
export function useOfSlots(spans, slots) {
  const [from, until] = [spans[0].startedAt, spans[Math.floor(spans.length * 0.9)].startedAt];
  const busy = spans.reduce((sum, one) => sum + Math.max(0, Math.min(one.endedAt ?? until, until) - one.startedAt), 0);
  return busy / (slots * (until - from));
}
