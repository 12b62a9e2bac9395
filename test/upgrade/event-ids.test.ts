// GitHub's and Jira's ids have a scope now, and the events that the first release stored have none.
import { randomBytes, randomUUID } from 'node:crypto';
import { sign } from '@octokit/webhooks-methods';
import { expect, test } from 'vitest';
import { CLI } from '../support/cli.js';
import { startGateway } from '../support/gateway.js';
import { startReceiver } from '../support/receiver.js';
import { FIRST_RELEASE } from '../support/releases.js';
import { SECRET } from '../support/senders.js';

test("an event from before the upgrade is still a duplicate, and another site's or app's with its id is not", async () => {
  const receiver = await startReceiver();
  const routes = Object.fromEntries(
    ['github', 'jira'].map((name) => [name, { provider: name, secret: 'key', to: `/webhook/${name}` }]),
  );
  const build = FIRST_RELEASE.cli;
  const gateway = await startGateway({ destinations: { n8n: { url: receiver.url } }, routes }, { build });
  const send = async (route, id, source, padding = '') => {
    const body = JSON.stringify({ issue: { self: `https://${source}.atlassian.net/1` }, padding });
    const signature = await sign(SECRET, body);
    const headers = {
      'x-hub-signature': signature,
      'x-hub-signature-256': signature,
      'x-github-delivery': id,
      'x-github-hook-id': source,
      'x-atlassian-webhook-identifier': id,
    };
    return (await gateway.post(route, body, { headers })).headers['x-gateway-event-id'];
  };
  const [small, large, padding] = [randomUUID(), randomUUID(), randomBytes(100_000).toString('hex')];
  const sendAll = async () => [
    await send('github', small, 'a'),
    await send('jira', small, 'a'),
    await send('github', large, 'a', padding),
  ];
  const before = await sendAll();
  expect(new Set(before).size).toBe(3);

  await gateway.stop('SIGTERM');
  gateway.build = CLI;
  await gateway.start();
  expect(await sendAll()).toEqual(before);
  expect(new Set([...before, await send('github', small, 'b'), await send('jira', small, 'b')]).size).toBe(5);
});
