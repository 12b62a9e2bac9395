// Generates routes as a user could write them, with values that forms and YAML tend to alter.
import fc from 'fast-check';
import { parseConfig, parseRoute, routeContextOf, settingsOf } from '../../lib/config/config.js';
import { UserError } from '../../lib/user-error.js';

export const AWKWARD_TEXTS = [
  'Order, paid',
  ' lead',
  'trail ',
  ' ',
  '',
  '"quoted"',
  '"',
  "it's",
  'back\\slash\\n',
  'two\nlines',
  'crlf\r\nend\r',
  '\ttab',
  'nul\u0000',
  'line\u2028separator\u0085',
  '\u00a0no-break\ufeff',
  'lone \ud83d',
  'Zürich 東京 👩‍💻 e\u0301',
  '(none)',
  '(prefix) a',
  'null',
  'true',
  '007',
  '1e3',
  '12345678901234567890',
  '<<',
  '# a: [b, {c}]',
  '<b id="planted">bold</b>',
];

export const DESTINATIONS = (url) => ({
  n8n: {
    url,
    auth: [
      { header: 'X-One', secret: 'one' },
      { header: 'X-Two', secret: 'two' },
    ],
  },
  other: { url },
});

export const OWNERS = { payments: { email: 'payments@example.com' }, '007': { email: 'agents@example.com' } };

const file = {
  name: 'test',
  destinations: DESTINATIONS('http://n8n.internal:5678'),
  owners: OWNERS,
  routes: { filed: { provider: 'none', to: '/webhook/filed' } },
};
export const DEPLOYED = { ...routeContextOf(file), settings: settingsOf(parseConfig(file).value), otherRoutes: [] };

/** Validates a route, and returns it as the table would. */
export const stored = (keys) => JSON.parse(JSON.stringify(parseRoute('shop', keys, DEPLOYED).value));

const some = (shape, requiredKeys = []) => fc.record(shape, { requiredKeys, noNullPrototype: true });
const oneOf = (...values) => fc.constantFrom(...values);
const oneOrMore = (item) => fc.oneof(item, fc.array(item, { minLength: 1, maxLength: 3 }));
const mapping = (key, value) => fc.dictionary(key, value, { maxKeys: 3, noNullPrototype: true });

const text = fc.oneof(oneOf(...AWKWARD_TEXTS), fc.string({ unit: 'binary', maxLength: 6 }), fc.string());
const filledText = text.filter(Boolean);
const scalar = fc.oneof(text, oneOf(7, 0, -1.5, 1e21, true, false));
const values = oneOrMore(fc.oneof(scalar, oneOf(null)));
const condition = fc.oneof(values, some({ prefix: oneOrMore(filledText), equals: values }, ['prefix']));
const selector = fc.oneof(
  oneOf('type', 'body.region', 'body.a.0.b', 'header.X-Topic', 'query.a,b', 'path.event'),
  filledText.map((name) => `body.${name.replaceAll('.', '_')}`),
);

const [one, two] = [
  { header: 'X-One', secret: 'one' },
  { header: 'authorization', secret: 'two' },
];
const target = (more) =>
  some(
    {
      path: oneOf('/webhook/a', '/webhook/b,c', '/webhook/Ann Lee', '/webhook/東京', '/form/x', '/webhook-test/a'),
      destination: oneOf('n8n', 'other'),
      auth: oneOf(one, [one], [one, two]),
      contentType: oneOf('application/json', 'Text/XML ; charset=latin1'),
      ...more,
    },
    ['path'],
  );

const hmac = fc
  .tuple(
    some({
      header: oneOf('X-Sig'),
      algorithm: oneOf('sha1', 'sha256', 'sha512'),
      encoding: oneOf('hex', 'base64', 'base64url'),
      keyEncoding: oneOf('text', 'hex', 'base64'),
      toleranceSeconds: fc.integer({ min: 1, max: 604_800 }),
      nonce: fc.boolean(),
      nonceHeader: oneOf('X-Once'),
      secretIssued: fc.boolean(),
    }),
    fc.oneof(
      some({ signs: oneOf('body', 'timestamp-body', 'extended'), format: oneOf('v1={signature}', '"{signature}"') }),
      some({ signs: text.map((part) => `${part}{body}${part}`) }),
      some({ format: oneOf('t={timestamp}, v1={signature}'), timestampUnit: oneOf('seconds', 'milliseconds', 'iso') }, [
        'format',
      ]),
      oneOf({
        signs: '{url}\n{timestamp}\n{body}',
        url: 'https://hooks.example.com/a?b=1,2',
        timestampHeader: 'X-Time',
      }),
    ),
  )
  .map(([keys, signing]) => ({ provider: 'hmac', secret: 'key', ...keys, ...signing }));

const name = fc.oneof(filledText, oneOf('account', 'audience', '<<'));
const scheme = fc.oneof(
  { weight: 3, arbitrary: hmac },
  oneOf({ provider: 'none' }, { provider: 'github', secret: 'key' }, { provider: 'slack', secret: '007' }),
  some({ provider: oneOf('api-key'), secret: oneOf('key'), header: oneOf('X-Key'), secretIssued: fc.boolean() }, [
    'provider',
    'secret',
  ]),
  some(
    {
      provider: oneOf('jwt'),
      secret: oneOf('key'),
      issuer: filledText,
      audience: filledText,
      claims: mapping(name, scalar),
    },
    ['provider', 'secret', 'issuer', 'audience'],
  ),
);

const json = fc.oneof(scalar, oneOf(null, [], {}), fc.array(scalar, { maxLength: 2 }), mapping(name, scalar));
const inAnyMode = some({
  also: hmac,
  disabled: fc.boolean(),
  owner: oneOf('payments', '007'),
  workflowUrl: oneOf('https://n8n.example.com/workflow/a,b', ' https://n8n.example.com/workflow/a\n'),
  methods: oneOf(['POST'], ['PUT', 'POST'], ['GET', 'HEAD', 'POST', 'OPTIONS']),
  maxBodyBytes: oneOf(0, 1000, 4 * 1024 * 1024),
  allowIps: oneOf('203.0.113.0/24', ['2001:db8::/32']),
  rateLimit: some({ perMinute: oneOf(60), by: oneOf('ip', 'body.a b ') }, ['perMinute']),
});
const conditional = oneOrMore(target({ when: mapping(selector, condition) }));
const schema = some({ const: json, enum: fc.array(json, { maxLength: 2 }), required: oneOf([]), description: text });
const burst = { by: selector, seconds: oneOf(0.1, 5, 3600), maxSeconds: oneOf(30, 86_400) };
const byMode = fc.oneof(
  some({ mode: oneOf('async'), to: conditional, schema, orderBy: oneOf('body.id'), dedupe: oneOf(false, 'body') }, [
    'to',
  ]),
  some({ to: conditional, acknowledge: some({ body: text }), cors: oneOf({ origins: 'https://Shop.example/' }) }, [
    'to',
  ]),
  some({ to: oneOf('/webhook/import'), split: oneOf({ items: 'body' }) }, ['to']),
  some({ to: conditional, debounce: some(burst) }, ['to', 'debounce']),
  some({ to: conditional, batch: some({ ...burst, size: oneOf(1, 50, 1000) }) }, ['to', 'batch']),
  some({ mode: oneOf('sync'), to: conditional, deadlineSeconds: oneOf(0.1, 27) }, ['mode', 'to']),
  some({ mode: oneOf('proxy'), to: oneOrMore(target({ path: oneOf('/webhook', '/mcp/tools') })) }, ['mode', 'to']),
);

function ifValid(keys) {
  try {
    return stored(keys);
  } catch (error) {
    if (error instanceof UserError) return undefined;
    throw error;
  }
}

/** Valid routes, as they are stored. */
export const storedRoutes = fc
  .tuple(scheme, inAnyMode, byMode)
  .map((parts) => ifValid(Object.assign({}, ...parts)))
  .filter(Boolean);
