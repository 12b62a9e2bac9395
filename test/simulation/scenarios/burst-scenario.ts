// Starts a gateway whose route `chat` has `debounce` or `batch`, and whose events are numbered.
import { numbers } from '../../support/senders.js';
import { route, start } from './scenario.js';

export const WITH_API = { apiKeySecret: 'n8n-api' };

export async function startWith(keys, destination, options) {
  const sim = await start({ ...route('chat', keys), ...route('other') }, destination, options);
  const numbersIn = ({ body }) => {
    const parsed = JSON.parse(body);
    return (parsed.items ?? [parsed]).map(({ n }) => n);
  };
  const deliveryOf = (n) => [...sim.deliveries.values()].find(({ event }) => JSON.parse(event.texts[0]).n === n);
  let sent = 0;
  return Object.assign(sim, {
    deliveryOf,
    /** For each call, the numbers of its events. */
    received: (name = 'chat') => sim.callsTo(name).map(numbersIn),
    states: () => numbers(sent).map((n) => deliveryOf(n).state),
    idsOf: (...wanted) => ({ ids: wanted.map((n) => deliveryOf(n).id) }),
    /** Sends numbered events one after another, and waits `gap` ms after each. */
    async type(count, gap = 100, more = {}) {
      for (const _ of numbers(count)) await sim.post('chat', { n: sent++, ...more }).then(() => sim.runFor(gap));
    },
  });
}
