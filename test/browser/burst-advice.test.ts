import { afterEach, beforeAll, expect, test } from 'vitest';
import { keyed, startGateway } from '../support/gateway.js';
import { startReceiver } from '../support/receiver.js';
import { numbers } from '../support/senders.js';
import { openConsole } from './console-page.js';

let gateway;
let ui;

beforeAll(async () => {
  const receiver = await startReceiver({
    '/webhook/stuck': () => ({ status: 500, body: '{"message":"Error in workflow"}' }),
  });
  gateway = await startGateway({
    destinations: { n8n: { url: receiver.url } },
    routes: {
      stuck: keyed('/webhook/stuck', { batch: { seconds: 600, size: 2 } }),
      typo: keyed('/webhook/typo', { batch: { by: 'body.ID' } }),
    },
  });
  for (const number of numbers(4)) await gateway.post('stuck', { number });
  await gateway.post('typo', { id: 1 });
  ui = await openConsole(gateway);
}, 120_000);

afterEach(() => expect(ui.complaints).toEqual([]));

const link = (name) => ui.page.getByRole('link', { name, exact: true }).first();

test('the overview and a waiting delivery both link to the batch that is failing', async () => {
  const ids = (await gateway.deliveries('--route', 'stuck')).map(({ id }) => id);
  await ui.open('Overview');
  await link('See the failing delivery').click();
  await ui.sees('another event in it may be the cause');

  await ui.go(`deliveries/${ids[0]}`);
  await ui.sees('Waits for');
  expect(await ui.page.locator('.screen-head button').allTextContents()).not.toContain('Try now');
  await link(ids.at(-1)).click();
  await ui.sees('another event in it may be the cause');
});

test('a delivery says that its event had no value for "by"', async () => {
  const [{ id }] = await gateway.deliveries('--route', 'typo');
  await ui.go(`deliveries/${id}`);
  await ui.sees('The event had no value for batch.by');
});
