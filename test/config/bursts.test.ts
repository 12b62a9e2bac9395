// What `check`, `diff` and `doctor` say about `debounce` and `batch`.
import { describe, expect, test } from 'vitest';
import { triggersOf } from '../../lambda/model/n8n/triggers.js';
import { parseConfig } from '../../lib/index.js';
import { checkTargets } from '../../lib/ops/doctor/target-check.js';
import { compareGateways } from '../../lib/ops/review/changes/compare.js';

const parse = (route) =>
  parseConfig({
    name: 'a',
    destinations: { n8n: { url: 'https://n8n.internal', apiKeySecret: 'api' } },
    routes: { r: { provider: 'api-key', secret: 's', to: '/webhook/a', ...route } },
  });

const TRIGGERS = { provider: 'none', secret: undefined, mode: 'proxy', to: undefined, triggers: { tag: 'public' } };

describe.each(['debounce', 'batch'])('check, for %s,', (key) => {
  test.each([
    [{}, { mode: 'sync' }, `r.${key}: each sender on a sync route waits for the answer to its own event`],
    [{}, { mode: 'proxy' }, `r.${key}: a proxy route stores nothing`],
    [{}, { split: { items: 'body' } }, `r.${key}: "split" turns one event into many calls`],
    [{}, { orderBy: 'body.id' }, `Remove the key, and add "by: body.id" to ${key}.`],
    [{ by: 'body.a' }, { orderBy: 'body.id' }, `r.orderBy: ${key} already keeps events`],
    [{ seconds: 10, maxSeconds: 9 }, {}, `r.${key}.maxSeconds: 9 is less than "seconds"`],
    [{ by: 'id' }, {}, `r.${key}.by: "id" is not a selector`],
    [{ by: 'channel' }, {}, `r.${key}.by: api-key requests have no channel`],
    [{ by: 'path.ids' }, { to: '/webhook/a/:id' }, `r.${key}.by: "ids" is not a path parameter`],
    [{ by: 'query.key' }, { query: 'key' }, `r.${key}.by: "query.key" holds the route's key`],
    [{ second: 1 }, {}, 'Did you mean "seconds"?'],
    [{ seconds: '10' }, {}, 'Remove the quotes'],
    [7, {}, `Write it like "${key}: { by: body.id, ${key === 'batch' ? 'size' : 'seconds'}: 7 }"`],
    [true, {}, `r.${key}: true is not a set of keys and values. Write it like`],
    [null, {}, `r.${key}: this is empty. Write it like`],
    [false, {}, `To turn ${key} off, remove the key`],
  ])('refuses %j with %j', (value, route, message) => {
    expect(() => parse({ [key]: value, ...route })).toThrow(message);
  });

  test.each([
    [{ by: 'body.id' }, {}],
    [{ by: 'body.id', maxSeconds: 1 }, {}],
    [{ by: 'body.id', seconds: 9, maxSeconds: 9 }, {}],
    [{ by: 'path.id' }, { to: '/webhook/a/:id' }],
    [{ by: 'body.chat' }, { dedupe: 'body.id', idempotency: 'optional', waitFor: 'execution' }],
  ])('has nothing against %j with %j', (value, route) => {
    expect(parse({ [key]: value, ...route }).warnings).toEqual([]);
  });

  test.each([
    ['body.id', 'body.id'],
    ['header.X-Id', 'header.x-id'],
  ])('warns that by: %s with dedupe: %s drops the later events', (by, dedupe) => {
    expect(parse({ [key]: { by }, dedupe }).warnings).toEqual([expect.stringContaining('dropped as duplicates')]);
  });
});

describe('check', () => {
  test.each([
    [{ debounce: {}, batch: {} }, 'r.batch: "debounce" delivers only the last event'],
    [{ ...TRIGGERS, batch: {} }, 'r.batch: a trigger node takes one event'],
    [{ ...TRIGGERS, debounce: { by: 'path.id' } }, 'is not a path parameter'],
    [{ debounce: { size: 5 } }, '"size" is not a known key'],
    [{ batch: {}, to: '/mcp/tools' }, 'is an MCP server'],
  ])('refuses %j', (route, message) => {
    expect(() => parse(route)).toThrow(message);
  });

  test.each([
    [{ batch: {}, methods: ['GET', 'PUT'] }, 'always reaches the workflow as a POST'],
    [{ batch: {}, to: '/form/contact' }, 'belongs to a form'],
    [{ batch: {}, to: '/webhook-waiting/:id' }, 'resumes a waiting run'],
    [{ ...TRIGGERS, debounce: {} }, 'any event of a trigger replaces the one before it'],
  ])('warns about %j', (route, message) => {
    expect(parse(route).warnings).toEqual([expect.stringContaining(message)]);
  });

  test.each(['body.message.chat.id', 'type', 'channel'])("lets a route's triggers be debounced by %s", (by) => {
    expect(parse({ ...TRIGGERS, debounce: { by } }).warnings).toEqual([]);
  });
});

describe('diff', () => {
  const changes = (before, after) =>
    compareGateways({ before: parse(before).value, after: parse(after).value }).map(
      ({ path, kind }) => `${path.slice(2).join('.')} ${kind}`,
    );

  test.each([
    [{}, { debounce: {} }, ['debounce events']],
    [{ debounce: {} }, {}, ['debounce other']],
    [{ debounce: { by: 'body.a' } }, { debounce: {} }, ['debounce.by events']],
    [{ debounce: {} }, { debounce: { seconds: 10 } }, ['debounce.seconds other']],
    [{ debounce: {} }, { debounce: { maxSeconds: 60 } }, ['debounce.maxSeconds other']],
    [{}, { batch: {} }, ['batch events']],
    [{ batch: {} }, {}, ['batch events']],
    [{ batch: { by: 'body.a' } }, { batch: { by: 'body.b' } }, ['batch.by events']],
    [{ batch: {} }, { batch: { size: 10 } }, ['batch.size other']],
    [{ batch: {} }, { batch: { seconds: 5, maxSeconds: 30, size: 50 } }, []],
    [
      { debounce: { by: 'header.X-A', seconds: 2 } },
      { debounce: { by: 'header.x-a', seconds: 2, maxSeconds: 12 } },
      [],
    ],
  ])('from %j to %j gives %j', (before, after, expected) => {
    expect(changes(before, after)).toEqual(expected);
  });
});

describe('doctor', () => {
  function findings(keys, type, parameters) {
    const nodes = [{ type, webhookId: 'id', parameters }];
    const triggers = triggersOf({ id: '1', name: 'Flow', nodes }, undefined);
    const route = { ...parse({ to: triggers[0].path, ...keys }).value.routes.r, name: 'r' };
    const installation = { surroundings: { apis: { n8n: { hasAuth: false, isSigned: true } } } };
    return checkTargets(installation, [route], { n8n: { triggers } }).map((one) => `${one.status}: ${one.message}`);
  }
  const WEBHOOK = 'n8n-nodes-base.webhook';

  test.each([
    [{ batch: {}, methods: ['GET', 'POST'] }, WEBHOOK, { httpMethod: 'POST' }, /^ok/],
    [{ batch: {}, methods: 'GET' }, WEBHOOK, { httpMethod: 'GET' }, /^failed.*always a POST/],
    [{ batch: {} }, WEBHOOK, { httpMethod: 'POST', authentication: 'headerAuth' }, /^failed.*senders' headers/],
    [{ batch: {} }, 'n8n-nodes-gate.gateTrigger', {}, /^ok/],
    [{ batch: {} }, 'n8n-nodes-base.telegramTrigger', {}, /^failed.*cannot read a batch/],
    [{ batch: {} }, '@n8n/n8n-nodes-langchain.chatTrigger', { public: true }, /^failed.*cannot read a batch/],
    [{ debounce: {} }, 'n8n-nodes-base.telegramTrigger', {}, /^ok/],
  ])('judges a route with %j that leads to %s with %j', (keys, type, parameters, expected) => {
    expect(findings(keys, type, parameters)).toEqual([expect.stringMatching(expected)]);
  });
});
