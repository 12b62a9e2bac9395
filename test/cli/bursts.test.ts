// What an operator and a sender see of `debounce` and `batch`.
import { randomUUID } from 'node:crypto';
import { beforeAll, expect, test } from 'vitest';
import { keyed, startGateway } from '../support/gateway.js';
import { API_KEY, startN8nStandIn } from '../support/n8n-api.js';
import { SANDBOXED, startReceiver, UNPUBLISHED } from '../support/receiver.js';
import { call, SECRET } from '../support/senders.js';

const REJECTED = { status: 400, headers: SANDBOXED, body: '{"error":"no such customer"}' };
let n8n;
let withApi;
let gateway;

beforeAll(async () => {
  [n8n, withApi] = await Promise.all([startReceiver(), startN8nStandIn()]);
  const routed = (name, keys) => ({ [name]: keyed(`/webhook/${name}`, { idempotency: 'optional', ...keys }) });
  const full = { batch: { seconds: 600, size: 3 } };
  gateway = await startGateway(
    {
      destinations: { n8n: { url: n8n.url }, api: { url: withApi.url, apiKeySecret: 'n8n-api' } },
      routes: {
        ...routed('crm', { debounce: { by: 'body.id', seconds: 2 } }),
        ...routed('old', { debounce: { by: 'body.id', seconds: 1 } }),
        ...routed('open', { debounce: { by: 'body.id', seconds: 600 } }),
        ...routed('picky', full),
        ...routed('down', full),
        failing: keyed([{ destination: 'api', path: '/webhook/failing' }], full),
      },
    },
    { secrets: { 'n8n-api': API_KEY } },
  );
});

/** Posts the bodies one after another, and returns the id and the status URL of each. */
async function post(route, ...bodies) {
  const jobs = [];
  for (const body of bodies) {
    const reply = await gateway.post(route, body, { headers: { 'idempotency-key': randomUUID() } });
    expect(reply.json()).toMatchObject({ status: 202 });
    jobs.push({ eventId: reply.json().jobId, url: reply.json().statusUrl });
  }
  return jobs;
}
const statusOf = async ({ url }) => (await call(url, { headers: { 'x-api-key': SECRET } })).json();
const statesOf = (jobs) => Promise.all(jobs.map(async (job) => (await statusOf(job)).state));
const oldestFirst = async (...filter) => (await gateway.deliveries(...filter)).reverse();
const text = async (...words) => {
  const { stdout, stderr } = await gateway.cli(words);
  return stdout + stderr;
};

test('a superseded delivery names the newer one everywhere, is counted, and cannot be sent', async () => {
  const jobs = await post('crm', { id: 1, version: 1 }, { id: 1, version: 2 }, { id: 1, version: 3 });
  await expect.poll(() => statesOf(jobs)).toEqual(['superseded', 'superseded', 'delivered']);
  expect(await statusOf(jobs[0])).toMatchObject({ attempts: 0, supersededBy: jobs[2].eventId });

  const [newest] = await gateway.deliveries('--route', 'crm', '--state', 'delivered');
  const superseded = await oldestFirst('--route', 'crm', '--state', 'superseded');
  expect(superseded.map(({ supersededBy }) => supersededBy)).toEqual([newest.id, newest.id]);
  const { id } = superseded[0];
  expect(await text('deliveries', 'show', id)).toMatch(
    new RegExp(`Superseded by +${newest.id}[\\s\\S]*deliveries show ${newest.id}`),
  );
  for (const words of [
    ['replay', id],
    ['replay', id, '--reroute'],
    ['deliveries', 'cancel', id],
  ])
    expect(await gateway.cli(words)).toMatchObject({
      code: 1,
      stderr: expect.stringContaining(`superseded by the newer delivery ${newest.id}`),
    });
  expect(await text('replay', '--state', 'superseded')).toContain('A superseded delivery is never sent');
  await gateway.cli(['replay', id, '--to', '/webhook-test/crm']);
  expect(n8n.at('/webhook-test/crm').map((one) => one.json().version)).toEqual([1]);
  expect(await text('status')).toMatch(/DELIVERED +SUPERSEDED +PENDING[\s\S]*\ncrm +3 +0 +0 +1 +2 +0 +0 /);
});

test('a replay says which events a newer one will supersede, and sends only the others', async () => {
  n8n.answers['/webhook/old'] = () => REJECTED;
  const jobs = [];
  for (const version of [1, 2]) {
    jobs.push(...(await post('old', { id: 1, version })));
    await expect.poll(() => statesOf(jobs.slice(-1))).toEqual(['dead']);
  }
  n8n.answers['/webhook/old'] = undefined;
  const adviceOn = async ({ eventId }) => (await gateway.json('deliveries', 'show', eventId)).advice.meaning;
  expect((await Promise.all(jobs.map(adviceOn))).map((one) => one.includes('A newer event'))).toEqual([true, false]);
  expect(await gateway.json('replay', '--route', 'old', '--reroute', '--dry-run')).toMatchObject({ toBeSuperseded: 1 });
  const said = await text('replay', '--route', 'old', '--yes');
  expect(said).toContain('1 delivery will be superseded and not sent');
  expect(said).not.toContain('will go out');
  await expect.poll(() => statesOf(jobs)).toEqual(['superseded', 'delivered']);
  expect(n8n.at('/webhook/old').map((one) => one.json().version)).toEqual([1, 2, 2]);
});

test('an open burst says when it ends, and a test event does not wait for that', async () => {
  const [first, second] = await post('open', { id: 1, version: 1 }, { id: 1, version: 2 });
  const { acceptedAt } = await statusOf(second);
  const endsAt = new Date(Date.parse(acceptedAt) + 600_000).toISOString();
  expect(await text('deliveries', 'show', first.eventId)).toMatch(
    new RegExp(`Burst ends +${endsAt}[\\s\\S]*it is not late`),
  );
  const startedAt = Date.now();
  const sent = await gateway.cli(['send', 'open', '--wait', '--body', '-'], { input: '{"id":2}' });
  expect(sent.stdout).toContain('Its burst is still open');
  // Any other delivery that has had no attempt is waited for this long.
  expect(Date.now() - startedAt).toBeLessThan(20_000);
});

test("a pending member shows its batch's attempts, and its replay tries the whole batch", async () => {
  n8n.answers['/webhook/down'] = () => UNPUBLISHED;
  const jobs = await post('down', { n: 1 }, { n: 2 }, { n: 3 });
  await expect.poll(async () => (await statusOf(jobs[2])).attempts).toBeGreaterThan(1);
  const [leader, ...members] = await oldestFirst('--route', 'down');
  expect(members).toMatchObject(Array(2).fill({ batchId: leader.id, lastMeaning: 'not-registered' }));
  expect(await gateway.deliveries('--batch', leader.id)).toHaveLength(3);
  expect(await text('deliveries', 'show', members[1].id)).toMatch(/, with 3 events[\s\S]*n8n has no active workflow/);
  expect((await gateway.json('replay', members[1].id, '--dry-run')).ids).toEqual(
    [leader, ...members].map(({ id }) => id),
  );

  n8n.answers['/webhook/down'] = undefined;
  await gateway.cli(['replay', members[1].id]);
  await expect.poll(() => statesOf(jobs)).toEqual(Array(3).fill('delivered'));
  const calls = n8n.at('/webhook/down');
  expect(calls.at(-1).json()).toMatchObject({ batch_id: leader.id, items: [{ n: 1 }, { n: 2 }, { n: 3 }] });
  expect((await statusOf(jobs[2])).attempts).toBe(calls.length);
});

test("following a dead batch's advice finds the rejected event, and delivers the others", async () => {
  n8n.answers['/webhook/picky'] = (one) => (one.json().items.some(({ n }) => n === 2) ? REJECTED : undefined);
  const jobs = await post('picky', { n: 1 }, { n: 2 }, { n: 3 });
  await expect.poll(() => statesOf(jobs)).toEqual(Array(3).fill('dead'));
  expect(await statusOf(jobs[2])).toMatchObject({ attempts: 1, error: 'destination_failed' });
  const { batch_id: batch } = n8n.at('/webhook/picky')[0].json();
  expect(await text('deliveries', 'show', jobs[2].eventId)).toMatch(
    new RegExp(`a call of its own[\\s\\S]*replay --batch ${batch}`),
  );
  expect((await gateway.problems()).filter(({ route }) => route === 'picky')).toMatchObject([
    { kind: 'dead', events: 3, advice: expect.stringContaining('a call of its own') },
  ]);

  // The other members can still be found when the leader has been replayed.
  await gateway.cli(['replay', batch]);
  await expect.poll(() => statesOf(jobs)).toEqual(['delivered', 'dead', 'dead']);
  expect(await gateway.json('replay', '--batch', batch, '--yes')).toMatchObject({ replayed: 2 });
  await expect.poll(() => statesOf(jobs)).toEqual(['delivered', 'dead', 'delivered']);
  expect(await text('deliveries', 'show', jobs[1].eventId)).not.toContain('whole batch');
  expect(await text('deliveries', 'list', '--batch', 'nonsense')).toContain('Give the id that');
});

test("a batch's failed run is reported as one run, and is dismissed in one command", async () => {
  for (const n of [1, 2, 3]) await gateway.post('failing', { n });
  await expect.poll(() => gateway.deliveries('--route', 'failing', '--state', 'delivered')).toHaveLength(3);
  const [run] = withApi.executions;
  withApi.end(run, 'error');
  const problems = async () => (await gateway.problems()).filter(({ route }) => route === 'failing');
  await expect
    .poll(problems)
    .toMatchObject([{ events: 3, message: expect.stringContaining('one run for a batch of 3 events') }]);
  const batch = run.headers['x-gateway-delivery-id'];
  expect(await text('deliveries', 'show', batch)).toContain(`deliveries dismiss --batch ${batch}`);
  expect(await gateway.json('deliveries', 'dismiss', '--batch', batch, '--yes')).toMatchObject({ dismissed: 3 });
  expect(await problems()).toEqual([]);
});
