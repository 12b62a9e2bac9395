import { randomUUID } from 'node:crypto';
import { createRequire } from 'node:module';
import { expect, test, vi } from 'vitest';
import { mapLimited } from '../../lambda/async/parallel.js';
import { chain, startN8n, webhook } from '../support/n8n.js';
import { asGitHub, asStripe, numbers } from '../support/senders.js';
import { startTappedGateway } from '../support/tapped-gateway.js';

const githubExamples = createRequire(import.meta.url)('@octokit/webhooks-examples');
const STRIPE_TYPES = ['invoice.paid', 'charge.refunded', 'customer.created'];
const WORKFLOWS = ['first', 'second', 'third'];
const UUID = /[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}/g;
const PATIENTLY = { timeout: 5 * 60_000, interval: 1000 };

const ROUTES = numbers(200).map((index) => ({
  index,
  name: `route-${index}`,
  provider: index % 2 ? 'stripe' : 'github',
  workflow: WORKFLOWS[index % WORKFLOWS.length],
}));

/** Each returns a body and the headers that the provider's own library signs it with. */
const SIGNED_EVENT = {
  async github(id, index) {
    const { name, examples } = githubExamples[Math.floor(index / 2) % githubExamples.length];
    const body = JSON.stringify(examples[0]);
    return [body, await asGitHub(body, { event: name, id })];
  },
  async stripe(id, index) {
    const type = STRIPE_TYPES[index % STRIPE_TYPES.length];
    const body = JSON.stringify({ id: `evt_${id}`, object: 'event', type, data: { object: { name: 'Zoë' } } }, null, 2);
    return [body, asStripe(body)];
  },
};

test('GitHub and Stripe events on 200 routes all run through a restart of n8n', { timeout: 15 * 60_000 }, async () => {
  const n8n = await startN8n(WORKFLOWS.map((name) => chain(name, webhook(name))));
  const gateway = await startTappedGateway(
    {
      destinations: { n8n: { url: n8n.url } },
      routes: Object.fromEntries(
        ROUTES.map(({ name, provider, workflow }) => [name, { provider, secret: 'key', to: `/webhook/${workflow}` }]),
      ),
    },
    { record: false, tapped: false, lambdaLike: {} },
  );
  const sent = [];
  const sendTo = (routes) =>
    mapLimited(routes, 4, async ({ index, name, provider, workflow }) => {
      const id = randomUUID();
      expect((await gateway.post(name, ...(await SIGNED_EVENT[provider](id, index)))).status).toBe(200);
      sent.push({ id, route: name, workflow });
    });
  /** Returns the events whose ids are in no successful execution of their route's workflow. */
  const notRun = () =>
    WORKFLOWS.flatMap((name) => {
      const ids = new Set(n8n.succeeded(name).flatMap(({ data }) => data.match(UUID) ?? []));
      return sent.filter(({ id, workflow }) => workflow === name && !ids.has(id));
    });

  await sendTo(ROUTES.slice(0, ROUTES.length / 5));
  await vi.waitUntil(() => notRun().length < sent.length, PATIENTLY);
  // Events keep coming while n8n stops, while it is down and while it starts. Each route gets two in that time.
  await Promise.all([n8n.stop(), sendTo(ROUTES)]);
  await sendTo(ROUTES.slice(0, ROUTES.length / 2));
  await vi.waitUntil(
    async () => (await gateway.deliveries()).some(({ lastMeaning }) => lastMeaning === 'unreachable'),
    PATIENTLY,
  );
  await Promise.all([n8n.start(), sendTo(ROUTES.slice(ROUTES.length / 2))]);

  await expect.poll(async () => (await gateway.deliveries({ state: 'delivered' })).length, PATIENTLY).toBe(sent.length);
  await expect.poll(notRun, { timeout: 60_000, interval: 1000 }).toEqual([]);
});
