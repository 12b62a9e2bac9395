import { afterEach, beforeAll, expect, test } from 'vitest';
import { keyed, startGateway } from '../support/gateway.js';
import { startReceiver } from '../support/receiver.js';
import { numbers } from '../support/senders.js';
import { openConsole } from './console-page.js';

/** This is more than a page of the list. */
const BATCH_SIZE = 52;

let gateway;
let ui;

beforeAll(async () => {
  const receiver = await startReceiver({
    '/webhook/picky': (request) => ({ status: request.json().items.some(({ bad }) => bad) ? 400 : 200 }),
  });
  gateway = await startGateway({
    destinations: { n8n: { url: receiver.url } },
    routes: {
      crm: keyed('/webhook/crm', { debounce: { by: 'body.id', seconds: 3 } }),
      quick: keyed('/webhook/quick', { debounce: { seconds: 0.1 } }),
      slow: keyed('/webhook/slow', { debounce: { seconds: 600 } }),
      big: keyed('/webhook/big', { batch: { seconds: 600, size: BATCH_SIZE } }),
      picky: keyed('/webhook/picky', { batch: { seconds: 600, size: 3 } }),
    },
  });
  await Promise.all(numbers(2).map((version) => gateway.post('crm', { id: 7, version })));
  await gateway.post('quick', { version: 1 });
  await gateway.post('slow', {});
  for (const number of numbers(3)) await gateway.post('picky', { number, bad: number === 1 });
  for (const number of numbers(BATCH_SIZE)) await gateway.post('big', { number });
  ui = await openConsole(gateway);
}, 120_000);

afterEach(() => expect(ui.complaints).toEqual([]));

const column = (heading) => ui.page.locator(`td[data-label="${heading}"]`).allTextContents();
const link = (name) => ui.page.getByRole('link', { name, exact: true }).first();
const buttons = () => ui.page.locator('.screen-head button').allTextContents();
const eventually = (read) => expect.poll(read, { timeout: 20_000 });

async function openNewest(query, states) {
  await ui.go(`deliveries?${query}`);
  await eventually(() => column('State')).toEqual(states);
  await ui.page.locator('td[data-label="Accepted"] a').first().click();
  await ui.sees('What it means');
}

test('a superseded delivery links to the one that replaced it, and cannot be replayed, rerouted or cancelled', async () => {
  await ui.go('deliveries?route=crm');
  await eventually(() => column('State')).toEqual(['delivered', 'superseded']);
  await ui.press('Reroute all');
  await ui.sees('Leaves out 1 superseded. Newer events have replaced them.', ui.dialog);
  await ui.press('Close', ui.dialog);
  await ui.page.getByLabel('State').selectOption('superseded');
  await eventually(() => column('Last answer')).toEqual(['replaced by a newer event']);
  expect(await buttons()).toEqual([]);

  await openNewest('state=superseded', ['superseded']);
  expect(await buttons()).toEqual(['Send a copy to the editor']);
  await ui.look('bursts-superseded');
  const [newer] = await gateway.deliveries('--route', 'crm', '--state', 'delivered');
  await link(newer.id).click();
  await ui.sees('n8n accepted the delivery');
  await ui.go('routes/crm');
  await ui.sees('1 delivered, 1 superseded, 0 dropped');
});

test('the preview of a replay counts the events that debounce will not send again', async () => {
  await gateway.post('quick', { version: 2 });
  await ui.go('deliveries?route=quick&state=delivered');
  await eventually(() => column('State')).toEqual(['delivered', 'delivered']);
  await ui.press('Replay all');
  await ui.sees('Leaves out 1 delivered. Debounce has gone on to newer events', ui.dialog);
  await ui.press('Close', ui.dialog);
});

test('an open burst is waiting and not late, and "Try now" is not offered for it', async () => {
  await openNewest('route=slow', ['pending']);
  await ui.sees('waiting for its burst to end');
  expect(await buttons()).toEqual(['Send a copy to the editor', 'Cancel', 'Reroute']);
  await ui.look('bursts-open');
  await ui.open('Overview');
  await ui.sees('waiting for a burst or an execution to end');
  await ui.sees('Delivered or superseded');
  await ui.look('bursts-overview');
});

test('a member links to its batch, which is listed a page at a time', async () => {
  await openNewest('route=big', Array(50).fill('delivered'));
  await ui.sees(`This is event ${BATCH_SIZE} of ${BATCH_SIZE}.`);
  await link('See the batch').click();
  await ui.page.getByLabel('Route', { exact: true }).selectOption('');
  await eventually(() => column('Route')).toEqual(Array(50).fill('big'));
  await ui.look('bursts-batch-list');
  await link('Older').click();
  await eventually(() => column('Route')).toEqual(['big', 'big']);
});

test('replaying a rejected batch delivers all but the event that the workflow rejects', async () => {
  await openNewest('route=picky', ['dead', 'dead', 'dead']);
  await ui.look('bursts-dead-member');
  await ui.press('Replay the batch');
  await ui.sees('is sent in a batch of its own', ui.dialog);
  await ui.look('bursts-replay');
  await ui.confirm('Yes, replay 3', 'Replayed 3');
  await openNewest('route=picky', ['delivered', 'dead', 'delivered']);
  await ui.sees('This is its only event.');
});

test('debounce is added in the route form, changed to batch, and removed', async () => {
  await gateway.json('routes', 'add', 'chat', '--provider', 'api-key', '--secret', 'key', '--to', '/webhook/chat');
  const otherKeys = ui.page.getByLabel('Other keys');
  async function save(shown, typed) {
    await ui.go('routes/chat/edit');
    expect(await otherKeys.inputValue()).toBe(shown);
    await otherKeys.fill(typed);
    await ui.press('Save changes');
    await ui.press('Yes, save');
    await ui.page.getByRole('heading', { name: 'Details' }).waitFor();
  }
  await save('', 'debounce: {}');
  await ui.sees('A burst ends after 5 seconds with no new event, or 30 seconds after its first event.');
  await save('debounce: {}\n', 'batch: { by: body.chat.id, size: 20 }');
  await ui.sees(/batches of up to 20 events.*Each value of body.chat.id has its own bursts/);
  await save('batch:\n  by: body.chat.id\n  size: 20\n', '');
  expect((await gateway.json('routes', 'show', 'chat')).spec).not.toHaveProperty('batch');
});
