// What the CLI warns of before an operator changes a route or its deliveries under `debounce` or `batch`.
import { beforeAll, expect, test } from 'vitest';
import { keyed, startGateway } from '../support/gateway.js';
import { SANDBOXED, startReceiver, UNPUBLISHED } from '../support/receiver.js';

const REJECTED = { status: 400, headers: SANDBOXED, body: '{}' };
let n8n;
let gateway;

beforeAll(async () => {
  n8n = await startReceiver();
  gateway = await startGateway({
    destinations: { n8n: { url: n8n.url } },
    routes: {
      open: keyed('/webhook/open', { debounce: { by: 'body.id', seconds: 600 } }),
      quick: keyed('/webhook/quick', { debounce: { by: 'body.id', seconds: 0.1 } }),
      pairs: keyed('/webhook/pairs', { batch: { seconds: 600, size: 2 } }),
    },
  });
});

const text = async (...words) => {
  const { stdout, stderr } = await gateway.cli(words);
  return stdout + stderr;
};

const timesIn = (said, sentence) => said.split(sentence).length - 1;
const statesOn = async (route) => (await gateway.deliveries('--route', route)).map(({ state }) => state);

test('a replay does not promise to send an open burst, and a cancellation says what is sent instead', async () => {
  for (const version of [1, 2]) await gateway.post('open', { id: 1, version });
  await expect.poll(() => statesOn('open')).toEqual(['pending', 'pending']);
  const [{ id }] = await gateway.deliveries('--route', 'open');
  const replayed = await text('replay', id);
  expect(timesIn(replayed, 'A burst that is still open is not sent early.')).toBe(1);
  expect(replayed).not.toContain('will go out');
  for (const flag of ['--dry-run', '--yes'])
    expect(timesIn(await text('deliveries', 'cancel', id, flag), 'is delivered instead')).toBe(1);
});

test('a replay says once what becomes of an event that a newer one has overtaken', async () => {
  n8n.answers['/webhook/quick'] = (one) => (one.json().version === 1 ? REJECTED : undefined);
  const states = [];
  for (const [version, state] of ['delivered', 'dead', 'delivered'].entries()) {
    await gateway.post('quick', { id: 1, version });
    states.unshift(state);
    await expect.poll(() => statesOn('quick')).toEqual(states);
  }
  const [, dead, delivered] = await gateway.deliveries('--route', 'quick');
  const said = await text('replay', delivered.id);
  expect(said).toContain('Left out 1 that n8n has had already. Debounce has gone on to newer events');
  expect(said).not.toContain('--state');
  expect(await gateway.json('replay', delivered.id)).toMatchObject({ replayed: 0, overtaken: 1 });

  await gateway.json('deliveries', 'cancel', dead.id, '--yes');
  expect(timesIn(await text('replay', dead.id), '1 delivery will be superseded and not sent')).toBe(1);
});

test('--batch takes a batch that is being retried, and each command says what becomes of its events', async () => {
  n8n.answers['/webhook/pairs'] = () => UNPUBLISHED;
  for (const n of [1, 2]) await gateway.post('pairs', { n });
  await expect.poll(() => n8n.at('/webhook/pairs').length).toBeGreaterThan(0);
  const { batch_id: batch } = n8n.at('/webhook/pairs')[0].json();
  expect(await text('replay', '--batch', batch, '--dry-run')).toMatch(
    /Would replay 2 deliveries: 2 pending[\s\S]*replayed whole[\s\S]*in a batch of its own/,
  );
  expect(await text('replay', '--batch', batch, '--reroute', '--dry-run')).toContain('is sent alone');
  expect(await text('deliveries', 'cancel', batch, '--dry-run')).toMatch(/oldest delivery, each of them/);

  n8n.answers['/webhook/pairs'] = undefined;
  await gateway.cli(['replay', '--batch', batch, '--yes']);
  await expect.poll(() => statesOn('pairs')).toEqual(['delivered', 'delivered']);
  expect(await text('replay', '--batch', batch, '--yes')).toContain(
    "Only a batch's pending, dead and failed deliveries are selected by default. To select the others that match, add --state delivered.",
  );
});

test('an edit of a route says what it means for a burst that is waiting', async () => {
  const keys = ['--provider', 'api-key', '--secret', 'key', '--to', '/webhook/edited'];
  await gateway.json('routes', 'add', 'edited', ...keys, '--set', 'debounce={ seconds: 600 }');
  await expect.poll(async () => (await gateway.post('edited', { id: 1 })).status, { timeout: 20_000 }).toBe(200);
  const edit = (debounce) => text('routes', 'edit', 'edited', '--set', `debounce=${debounce}`);
  const [OVERTAKES, MIXES] = ['an older event can reach n8n after a newer one', 'Events that were kept apart'];

  const shorter = await edit('{ seconds: 1 }');
  expect(shorter).toContain('The route has 1 pending delivery. A burst that is open keeps the old settings');
  expect(shorter).not.toContain(OVERTAKES);
  const added = await edit('{ by: header.x-id, seconds: 1 }');
  expect(added).toContain(OVERTAKES);
  expect(added).not.toContain(MIXES);
  expect(await edit('{ by: header.X-Id, seconds: 1 }')).not.toMatch(/pending|kept apart/);
  expect(await edit('{ by: body.id, seconds: 1 }')).toMatch(new RegExp(`${MIXES}[\\s\\S]*${OVERTAKES}`));
  expect(await text('routes', 'edit', 'edited', '--unset', 'debounce')).toContain(OVERTAKES);
});
