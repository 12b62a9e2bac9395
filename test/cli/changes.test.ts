import { beforeAll, describe, expect, test } from 'vitest';
import { asDeployed, OPERATOR_ARN } from '../support/as-deployed.js';
import { cli } from '../support/cli.js';
import { keyed, startGateway } from '../support/gateway.js';
import { startReceiver } from '../support/receiver.js';
import { scratchFile } from '../support/scratch.js';
import { SECRET } from '../support/senders.js';

let receiver;
let config;
let gateway;

beforeAll(async () => {
  receiver = await startReceiver();
  config = {
    destinations: { n8n: { url: receiver.url, signingSecret: 'signing' } },
    routes: { filed: keyed('/webhook/filed'), fresh: keyed('/webhook/fresh', { secret: 'fresh' }) },
  };
  gateway = await startGateway(config);
});

const words = (line) => line.split(' ');
const failure = (message) => ({ code: 1, stderr: expect.stringContaining(message) });
const statusWith = async (key, route = 'fresh') =>
  (await gateway.post(route, {}, { headers: { 'x-api-key': key } })).status;

describe('doctor and secrets', () => {
  test('doctor names what is missing and what cannot be reached, and exits non-zero', async () => {
    await receiver.down();
    const { code, stdout } = await gateway.cli(['doctor']);
    await receiver.up();
    expect(code).toBe(1);
    for (const line of [
      /FAILED +secrets +The secret fresh is missing.*secrets set fresh/,
      /FAILED +forwarder +cannot read signing/,
      /FAILED +forwarder +cannot reach n8n: .*ECONNREFUSED/,
    ])
      expect(stdout).toMatch(line);
  });

  test('set takes standard input or generates, refuses a weak value, and never overwrites silently', async () => {
    expect(await gateway.cli(words('secrets set fresh'), { input: 'short\n' })).toMatchObject(failure('is weak'));
    expect(
      (await gateway.cli(words('secrets set fresh'), { input: Buffer.from(`\uFEFF${SECRET}\r\n`, 'utf16le') })).code,
    ).toBe(0);
    expect((await gateway.cli(words('secrets set signing --generate'))).stdout).toMatch(/^[0-9a-f]{64}\n$/);
    expect(await gateway.cli(words('secrets set fresh --generate'))).toMatchObject({
      ...failure('is set already'),
      stdout: '',
    });
    await expect.poll(() => statusWith(SECRET)).toBe(200);
  });

  test('rotate keeps the old value working, --force does not, and list shows no value', async () => {
    const { generated } = await gateway.json(...words('secrets rotate fresh --generate'));
    expect([await statusWith(generated), await statusWith(SECRET)]).toEqual([200, 200]);
    const listed = await gateway.json('secrets', 'list');
    expect(listed).toContainEqual({
      name: 'fresh',
      set: true,
      usedBy: ['fresh'],
      changedAt: expect.any(String),
      previousAcceptedUntil: expect.any(String),
    });
    expect(JSON.stringify(listed)).not.toContain(generated);
    const forced = await gateway.json(...words('secrets set fresh --generate --force'));
    expect([await statusWith(forced.generated), await statusWith(generated), await statusWith(SECRET)]).toEqual([
      200, 401, 401,
    ]);
    // Refusals with no accepted request after them are a warning in `doctor`.
    expect(await statusWith(forced.generated)).toBe(200);
  });

  test('doctor passes a healthy gateway without running a workflow, and sees an n8n that is not ready', async () => {
    await expect.poll(() => gateway.deliveries('--state', 'pending')).toEqual([]);
    receiver.requests.length = 0;
    expect(new Set((await gateway.json('doctor')).map(({ status }) => status))).toEqual(new Set(['ok']));
    expect(receiver.requests).toMatchObject([{ method: 'GET', path: '/healthz/readiness' }]);
    receiver.answers['/healthz/readiness'] = () => ({ status: 200, body: 'n8n is starting up. Please wait' });
    expect((await gateway.cli(['doctor'])).stdout).toContain('reachable but not ready');
  });
});

describe('routes', () => {
  test('are added under an unguessable name, re-pointed, disabled and removed, each at once', async () => {
    const file = scratchFile('route.yaml', '\uFEFFprovider: api-key\r\nsecret: key\r\n');
    const { name, url } = await gateway.json(
      'routes',
      'add',
      'crm',
      '--unguessable',
      '--file',
      file,
      '--to',
      '/webhook/old',
      '--set',
      'rateLimit={ perMinute: 60 }',
    );
    expect(url).toMatch(/\/crm-[0-9a-f]{28}\/webhook$/);
    expect(await statusWith(SECRET, name)).toBe(200);
    expect(
      (await gateway.json('routes', 'edit', name, '--to', '/webhook/new', '--unset', 'rateLimit')).spec.rateLimit,
    ).toBeUndefined();
    expect(await statusWith(SECRET, name)).toBe(200);
    await expect.poll(() => [receiver.at('/webhook/old').length, receiver.at('/webhook/new').length]).toEqual([1, 1]);
    expect(await gateway.cli(['routes', 'edit', name, '--provider', 'none', '--unset', 'secret'])).toMatchObject(
      failure('cannot become "none"'),
    );
    await gateway.json('routes', 'edit', name, '--disable');
    expect(await statusWith(SECRET, name)).toBe(404);
    await gateway.json('routes', 'remove', name);
    expect((await gateway.json('routes', 'list')).map((route) => route.name)).toEqual(['filed', 'fresh']);
  });

  test.each([
    ['routes edit filed --to /webhook/x', 'Change routes.filed in gateway.yaml'],
    ['routes remove filed', 'Change routes.filed in gateway.yaml'],
    ['routes add filed --provider none --to /webhook/x', 'There is a route filed already'],
    ['routes add health --provider strpie --to /rest/x', 'Did you mean "stripe"?\nto[0]: "/rest/x" is outside'],
    ['routes add x --provider api-key --secret signing --to /webhook/x', 'also used towards n8n'],
    ['routes add x --provider none --mode proxy --to /webhook', 'without the checks of route filed'],
    [
      'routes add x --provider jwt --to /webhook/x --set jwksUrl=https://id.example.com/k --set issuer=i --set audience=a',
      'hosts are fixed at deploy time',
    ],
  ])('%s is refused', async (line, message) => {
    expect(await gateway.cli(words(line))).toMatchObject(failure(message));
  });

  test("a deployed gateway is found from its stack with --profile and --region, and changes name the caller's identity", async () => {
    const { env, flags, requests } = await asDeployed(gateway.running());
    const deployed = (line) => cli([...words(line), '--config', gateway.file, ...flags], { env });
    expect(await deployed('routes add theirs --provider api-key --secret key --to /webhook/theirs')).toMatchObject({
      code: 0,
    });
    expect(requests[0].headers.authorization).toContain('/eu-west-1/cloudformation/');
    expect(JSON.parse((await deployed('routes show theirs --json')).stdout).changes).toMatchObject([
      { by: OPERATOR_ARN, action: 'added' },
    ]);
    expect(await deployed('routes list --stack other')).toMatchObject(
      failure('Cannot read the stack other: ValidationError: Stack does not exist'),
    );
  });

  test('pause says whether it changed anything, and how to resume', async () => {
    const pause = async () => (await gateway.cli(['routes', 'pause', 'filed'])).stdout;
    expect(await pause()).toMatch(/^filed is now paused\. .* n8n-gate routes resume filed .*--data /);
    expect(await pause()).toMatch(/^filed was already paused\./);
    await gateway.json('routes', 'resume', 'filed');
  });

  test("a deploy neither removes an operator's route nor undoes a pause", async () => {
    await gateway.json('routes', 'pause', 'filed');
    await gateway.stop('SIGINT');
    await gateway.start({ ...config, routes: { filed: keyed('/webhook/moved') } });
    expect(await gateway.json('routes', 'list')).toMatchObject([
      { name: 'filed', owner: 'file', status: 'paused', spec: { to: [{ path: '/webhook/moved' }] } },
      { name: 'theirs', owner: 'operator', status: 'active' },
    ]);
  });
});
