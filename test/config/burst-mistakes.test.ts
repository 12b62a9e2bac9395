// What `check` and `diff` say about the mistakes that are easy to make with `debounce`, `batch` and selectors.
import { describe, expect, test } from 'vitest';
import { PROVIDERS } from '../../lambda/providers/registry.js';
import { parseConfig } from '../../lib/index.js';
import { compareGateways } from '../../lib/ops/review/changes/compare.js';

const parse = (route) =>
  parseConfig({
    name: 'a',
    destinations: { n8n: { url: 'https://n8n.internal' } },
    routes: { r: { provider: 'api-key', secret: 's', to: '/webhook/a', ...route } },
  });

describe('check', () => {
  test.each(['api-key', 'stripe'])('warns that a debounce of %s events with no by mixes records', (provider) => {
    expect(parse({ provider, debounce: {} }).warnings).toEqual([
      expect.stringMatching(/any event replaces the one before it.*only if the route has one subject/),
    ]);
  });

  test('suggests an empty batch, which loses nothing, but no empty debounce', () => {
    expect(() => parse({ batch: true })).toThrow('or "batch: {}" for the defaults');
    expect(parse({ batch: {} }).warnings).toEqual([]);
    expect(() => parse({ debounce: true })).toThrow(/"debounce: \{ by: body.id, seconds: 10 \}"\.$/);
  });

  test.each([{ batch: { size: 5 } }, { orderBy: 'body.id' }])("says that %j is not a target's key", (keys) => {
    const [key] = Object.keys(keys);
    expect(() => parse({ to: [{ path: '/webhook/x', ...keys }] })).toThrow(
      `r.to[0].${key}: "${key}" belongs on the route`,
    );
    expect(() => parse({ to: { path: '/webhook/x', ...keys } })).toThrow(`r.to.${key}: "${key}" belongs on the route`);
  });

  const list = ['body.a', 'body.b'];
  test.each([{ debounce: { by: list } }, { orderBy: list }, { rateLimit: { perMinute: 1, by: list } }])(
    'says that %j takes one selector',
    (route) => {
      expect(() => parse(route)).toThrow('is a list, but this key takes one selector');
    },
  );

  test.each([
    [{ debounce: { by: 'body.events[0].id' } }, 'body.events.0.id'],
    [{ batch: { by: 'body.a[1][2]' } }, 'body.a.1.2'],
    [{ orderBy: 'body.a["b"]' }, 'body.a.b'],
    [{ dedupe: 'body.[0].id' }, 'body.0.id'],
    [{ rateLimit: { perMinute: 1, by: 'body.a[0]' } }, 'body.a.0'],
    [{ split: { items: 'body.pages[0].rows' } }, 'body.pages.0.rows'],
    [{ to: { path: '/webhook/a', when: { 'body.a[0]': 1 } } }, 'body.a.0'],
  ])('warns about the brackets in %j', (route, dotted) => {
    expect(parse(route).warnings).toEqual([expect.stringContaining(`Write "${dotted}"`)]);
  });

  test.each([
    { orderBy: 'body.contact[id]' },
    { orderBy: 'body.leads[add][0][id]' },
    { orderBy: 'query.ids[0]' },
    { orderBy: 'body.ids[0]', contentTypes: 'application/x-www-form-urlencoded' },
  ])('takes %j for the name of a field', (route) => {
    expect(parse(route).warnings).toEqual([]);
  });

  test.each(['debounce', 'batch'])('warns if a slash command can expire while %s holds it', (key) => {
    const command = {
      headers: [['content-type', 'application/x-www-form-urlencoded']],
      query: [],
      body: Buffer.from('command=%2Fdeploy&response_url=https%3A%2F%2Fhooks.slack.com%2Fa'),
    };
    const lifetime = PROVIDERS.get('slack').staleAt(command, 0) / 1000;
    const warningsFor = (provider, times) => parse({ provider, [key]: { by: 'body.id', ...times } }).warnings;
    const warning = [expect.stringContaining(`a slash command expires after ${lifetime} seconds`)];
    expect(warningsFor('slack', { maxSeconds: lifetime })).toEqual(warning);
    expect(warningsFor('slack', { seconds: 300 })).toEqual(warning);
    expect(warningsFor('slack', { maxSeconds: lifetime - 1 })).toEqual([]);
    expect(warningsFor('stripe', { maxSeconds: lifetime })).toEqual([]);
  });
});

describe.each(['debounce', 'batch'])('diff, for %s,', (key) => {
  const changes = (before, after) =>
    compareGateways({ before: parse({ [key]: before }).value, after: parse({ [key]: after }).value });

  test.each([
    [{}, { by: 'body.a' }, false],
    [{ by: 'body.a' }, { by: 'body.b' }, true],
    [{ by: 'body.a' }, {}, true],
  ])('from %j to %j says whether events can now mix: %s', (before, after, mixes) => {
    const found = changes(before, after).map(({ dangerous, message }) => [dangerous, message.includes('kept apart')]);
    expect(found).toEqual([[mixes, mixes]]);
  });

  test.each([
    [undefined, {}],
    [{}, { by: 'body.a' }],
    [{ by: 'body.a' }, { by: 'body.b' }],
    [{ by: 'body.a' }, {}],
    [{}, undefined],
  ])('from %j to %j says that the order can break', (before, after) => {
    expect(changes(before, after)).toMatchObject([{ message: expect.stringContaining('after a newer one') }]);
  });

  test.each([{ seconds: 1 }, { seconds: 9 }, { maxSeconds: 9 }, ...(key === 'batch' ? [{ size: 9 }] : [])])(
    'says that %j does not reach an open burst',
    (after) => {
      expect(changes({}, after)).toMatchObject([
        { dangerous: false, message: expect.stringContaining('A burst that is open keeps the old settings') },
      ]);
    },
  );
});
