// What the CLI warns of before an operator changes a route or its deliveries under `debounce` or `batch`.
import { beforeAll, expect, test } from 'vitest';
import { keyed, startGateway } from '../support/gateway.js';
import { startReceiver } from '../support/receiver.js';

let n8n;
let gateway;

beforeAll(async () => {
  n8n = await startReceiver();
  gateway = await startGateway({
    destinations: { n8n: { url: n8n.url } },
    routes: {
      open: keyed('/webhook/open', { debounce: { by: 'body.id', seconds: 600 } }),
    },
  });
});

const text = async (...words) => {
  const { stdout, stderr } = await gateway.cli(words);
  return stdout + stderr;
};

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
