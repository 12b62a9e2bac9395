import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { loadConfig } from '../../lib/index.js';
import { scratchFile } from '../support/scratch.js';

const SMALLEST = `name: acme
destinations:
  n8n: { url: "http://n8n.internal:5678" }
routes:
  github: { provider: github, secret: github-hook, to: /webhook/github } # café
`;

const load = (content) => loadConfig(scratchFile('gateway.yaml', content)).value;

function errorsOf(content) {
  try {
    load(content);
  } catch (error) {
    return error.message.replace(/\S*gateway\.yaml/g, 'gateway.yaml').split('\n');
  }
  return [];
}

test.each([
  ['a BOM', `\uFEFF${SMALLEST}`],
  ['CRLF', SMALLEST.replaceAll('\n', '\r\n')],
  ['CR', SMALLEST.replaceAll('\n', '\r')],
  ['UTF-16 LE', Buffer.from(`\uFEFF${SMALLEST}`, 'utf16le')],
  ['UTF-16 BE', Buffer.from(`\uFEFF${SMALLEST}`, 'utf16le').swap16()],
  ['UTF-16 with no mark', Buffer.from(SMALLEST, 'utf16le')],
  ['JSON indented with tabs', JSON.stringify(parse(SMALLEST), null, '\t')],
])('a file saved with %s reads the same', (_, content) => {
  expect(load(content)).toEqual(load(SMALLEST));
});

test('every error comes at once, each with its line, key, value and fix', () => {
  expect(
    errorsOf(`name: acme
destinations:
  n8n:
    url: n8n.internal
    timeoutSeconds: "30"
routes:
  orders:
    provider: strpie
    secrett: x
    to:
      - path: /webhook/a
        destination: n9n
  bare:
    provider: github
    maxBodyBytes: 9999999
    to: /rest/login
  lost: { provider: github, secret: a }
`),
  ).toEqual([
    'gateway.yaml:4: destinations.n8n.url: "n8n.internal" is not an http or https URL. Write it like http://n8n.internal:5678.',
    'gateway.yaml:5: destinations.n8n.timeoutSeconds: "30" is not a number. Remove the quotes.',
    'gateway.yaml:8: routes.orders.provider: "strpie" is not a provider. Did you mean "stripe"?',
    'gateway.yaml:9: routes.orders.secrett: "secrett" is not a known key. Did you mean "secret"?',
    'gateway.yaml:12: routes.orders.to[0].destination: "n9n" is not a destination. Did you mean "n8n"?',
    'gateway.yaml:13: routes.bare.secret: github needs a secret. Add its name, such as "secret: github-hook".',
    'gateway.yaml:15: routes.bare.maxBodyBytes: 9999999 is too large. The most is 4194304.',
    `gateway.yaml:16: routes.bare.to: "/rest/login" is outside n8n's webhook and form prefixes. Use the path of the workflow's production URL, such as /webhook/orders.`,
    'gateway.yaml:17: routes.lost.to: this is missing. Add it, such as "to: /webhook/orders".',
  ]);
});

test.each([
  '/webhook/../rest/login',
  '/webhook/./a',
  '/webhook//a',
  '//evil.example/webhook/a',
  '/webhook/%2e%2e/rest',
  '/webhook/a%2F..',
  '/webhook/..;/rest',
  '/webhook/a\\..\\rest',
  '/webhook/a?x=1',
  '/webhook/a#x',
  '/webhook/．．/rest',
  '/webhooks/a',
  '/webhook/',
  'webhook/a',
  'http://evil.example/webhook/a',
])('the target path %s is refused', (path) => {
  expect(errorsOf(SMALLEST.replace('/webhook/github', JSON.stringify(path)))).toEqual([
    expect.stringMatching(/^gateway.yaml:5: routes.github.to: "/),
  ]);
});

test.each([
  '169.254.169.254',
  '2852039166',
  '0xa9.0xfe.0xa9.0xfe',
  '[::ffff:169.254.169.254]',
  '[fd00:ec2::254]',
  '[fe80::1]',
  'metadata.google.internal.',
  '0.0.0.0',
])('the destination host %s is refused', (host) => {
  expect(errorsOf(SMALLEST.replace('n8n.internal', host))).toEqual([expect.stringContaining('link-local, metadata')]);
});

test.each([
  ['a pasted secret', SMALLEST.replace('github-hook', 'whsec_hunter2'), "not a secret's name"],
  ['a password in a URL', SMALLEST.replace('//', '//me:hunter2@'), 'user name or password'],
])('%s is refused without being repeated', (_, content, message) => {
  expect(errorsOf(content)).toEqual([expect.stringContaining(message)]);
  expect(errorsOf(content).join()).not.toContain('hunter2');
});

test.each([
  ['nothing', '', 'the file is empty'],
  ['a repeated route', `${SMALLEST}  github: {}\n`, 'gateway.yaml:6: github: Map keys must be unique'],
  ['a tab', SMALLEST.replace('  n8n', '\tn8n'), 'Indent with spaces'],
  ['a no-break space', SMALLEST.replace('name: ', 'name:\u00a0'), 'gateway.yaml:1: this line has a no-break space'],
  ['a Markdown fence', `\`\`\`yaml\n${SMALLEST}\`\`\``, 'Markdown fence'],
  ['a legacy code page', Buffer.from(SMALLEST, 'latin1'), 'gateway.yaml:5: this is neither UTF-8 nor UTF-16'],
  ['a reserved route', SMALLEST.replace('  github:', '  health:'), 'is a reserved path'],
  ['a route named __proto__', SMALLEST.replace('  github:', '  __proto__:'), 'is not a route name'],
  ['a secret shared with n8n', SMALLEST.replace('5678"', '5678", signingSecret: github-hook'), 'also used towards n8n'],
])('a file with %s gets a clear error', (_, content, message) => {
  expect(errorsOf(content)[0]).toContain(message);
});
