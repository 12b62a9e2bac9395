import { beforeAll, expect, test } from 'vitest';
import { keyed, startGateway } from '../support/gateway.js';
import { startReceiver } from '../support/receiver.js';
import { asGitHub, asSlack } from '../support/senders.js';

let receiver;
let gateway;

beforeAll(async () => {
  receiver = await startReceiver({ '/webhook/broken': () => ({ status: 400 }) });
  const rule = (when, name) => ({ when, path: `/webhook/${name}` });
  gateway = await startGateway({
    destinations: { n8n: { url: receiver.url } },
    routes: {
      slack: {
        provider: 'slack',
        secret: 'key',
        to: [
          rule({ channel: 'C1' }, 'alerts'),
          rule({ channel: ['C1', 'C2'], type: ['app_mention', '/ask'] }, 'bot'),
          rule({ channel: null, type: 'shortcut' }, 'global'),
        ],
      },
      content: keyed([
        rule({ 'body.id': 9007199254740993n }, 'large'),
        rule({ 'header.X-Kind': 'a', 'query.v': 2, 'body.items.0.ok': true }, 'mixed'),
      ]),
      fan: keyed(['/webhook/fine', '/webhook/broken']),
      'by-field': keyed('/webhook/in', { dedupe: 'body.id' }),
      'by-body': keyed('/webhook/in', { dedupe: 'body' }),
      never: { provider: 'github', secret: 'key', dedupe: false, to: '/webhook/in' },
    },
  });
});

/** The paths that an event was routed to, once that many have it. */
async function expectPaths(reply, paths) {
  const requestId = reply.headers['x-request-id'];
  await expect
    .poll(() => gateway.logged('request').find((entry) => entry.requestId === requestId)?.outcome)
    .toBe(paths.length > 0 ? 'accepted' : 'dropped');
  const arrived = () =>
    receiver.requests
      .filter(({ headers }) => headers['x-request-id'] === requestId)
      .map(({ path }) => path.split('/')[2]);
  await expect.poll(() => arrived().sort()).toEqual(paths);
}

const event = (inner) => JSON.stringify({ type: 'event_callback', event: inner });
const interaction = (payload) => new URLSearchParams({ payload: JSON.stringify(payload) }).toString();

test.each([
  [event({ type: 'app_mention', channel: 'C1' }), ['alerts', 'bot']],
  [event({ type: 'app_mention', channel: 'C2' }), ['bot']],
  [event({ type: 'channel_rename', channel: { id: 'C1' } }), ['alerts']],
  [event({ type: 'pin_added', channel_id: 'C1' }), ['alerts']],
  [event({ type: 'reaction_added', item: { channel: 'C1' } }), ['alerts']],
  [event({ type: 'assistant_thread_started', assistant_thread: { channel_id: 'C1' } }), ['alerts']],
  ['command=%2Fask&channel_id=C2', ['bot']],
  [interaction({ type: 'block_actions', channel: { id: 'C1' } }), ['alerts']],
  [interaction({ type: 'view_submission', response_urls: [{ channel_id: 'C1' }] }), ['alerts']],
  [interaction({ type: 'shortcut' }), ['global']],
  [event({ type: 'team_join' }), []],
])("Slack's %s goes to %j", async (body, paths) => {
  await expectPaths(await gateway.post('slack', body, asSlack(body)), paths);
});

test('an event that matches nothing is acknowledged, and recorded as dropped with the reason', async () => {
  const body = event({ type: 'message', channel: 'C9' });
  const reply = await gateway.post('slack', body, asSlack(body));
  const eventId = reply.headers['x-gateway-event-id'];
  expect([reply.status, reply.text]).toEqual([200, '']);
  expect(await gateway.deliveries('--state', 'dropped', '--limit', '1')).toMatchObject([
    { eventId, route: 'slack', reason: 'no target matched: channel is C9' },
  ]);
  expect((await gateway.cli(['deliveries', 'show', eventId])).stderr).toContain('was dropped');
});

test('a large id keeps all its digits, in the file and in the body', async () => {
  await expectPaths(await gateway.post('content', '{"id": 9007199254740993}'), ['large']);
  await expectPaths(await gateway.post('content', '{"id": 9007199254740992}'), []);
});

test('header, query and body conditions must all hold', async () => {
  const body = { items: [{ ok: true }] };
  await expectPaths(await gateway.post('content', body, { headers: { 'x-kind': 'a' }, query: '?v=2' }), ['mixed']);
  await expectPaths(await gateway.post('content', body, { headers: { 'x-kind': 'a' }, query: '?v=3' }), []);
});

test('JSON that the rules cannot read is refused, not dropped', async () => {
  expect((await gateway.post('content', '{"id":')).json()).toMatchObject({ status: 400, error: 'malformed_body' });
});

test('targets succeed and fail on their own, under ids of their own', async () => {
  await gateway.post('fan');
  const states = async () =>
    Object.fromEntries(
      (await gateway.deliveries('--route', 'fan')).map(({ path, state, attempts }) => [path, `${state} ${attempts}`]),
    );
  await expect.poll(states).toEqual({ '/webhook/fine': 'delivered 1', '/webhook/broken': 'dead 1' });
});

test.each([
  ['by-field', '{"id":9007199254740993,"a":1}', '{"id":9007199254740993,"a":2}', 1],
  ['by-field', '{"id":9007199254740995}', '{"id":9007199254740996}', 2],
  ['by-field', '{}', '{}', 2],
  ['by-field', '{"id":""}', '{"id":""}', 2],
  ['by-body', '{"a":1}', '{"a":1}', 1],
  ['by-body', '{"a":2}', '{"a": 2}', 2],
  ['never', '{}', '{}', 2],
])('%s takes %s and %s for %i', async (route, first, second, count) => {
  const ids = [];
  for (const body of [first, second])
    ids.push(
      (await gateway.post(route, body, route === 'never' ? await asGitHub(body, { id: 'same' }) : {})).headers[
        'x-gateway-event-id'
      ],
    );
  expect(ids).not.toContain(undefined);
  expect(new Set(ids).size).toBe(count);
});
