import { readdirSync, readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { parse } from 'yaml';
import { ACCOUNT, deploymentOf } from '../support/deployment.js';
import { FIRST_RELEASE, RELEASES } from '../support/releases.js';
import { scratchFile, scratchFolder } from '../support/scratch.js';
import { buildIn, synthesise } from '../support/synthesis.js';
import { kindsOf, updateFaults } from '../support/update-faults.js';

const BUILDS = {
  ...Object.fromEntries(RELEASES.map(({ commit, folder }) => [commit, buildIn(folder)])),
  current: buildIn('.'),
};
const cache = new Map();

function templatesOf(version, config) {
  const key = JSON.stringify([version, config]);
  if (!cache.has(key)) cache.set(key, synthesise(config, { build: BUILDS[version] }).templates);
  return cache.get(key);
}

const configOf = (aws) => ({
  name: 'acme',
  aws,
  destinations: { n8n: { url: 'http://n8n.internal:5678', signingSecret: 'n8n-signing' } },
  routes: { github: { provider: 'github', secret: 'github-hook', to: '/webhook/github' } },
});
const current = (aws) => templatesOf('current', configOf(aws));
const released = (aws) => templatesOf(FIRST_RELEASE.commit, configOf(aws));

/** The faults of deploying each of these over the one before it. */
const faultsAlong = (...steps) => steps.slice(1).flatMap((step, at) => updateFaults(steps[at], step));
const idsOf = (templates, ...types) =>
  types.flatMap((type) => deploymentOf(templates).ofType(type)).map(({ physicalId }) => physicalId);

const arn = (service, resource) => `arn:aws:${service}:eu-west-1:${ACCOUNT}:${resource}`;
const [KEY, OTHER_KEY] = ['key/1111', 'key/2222'].map((key) => arn('kms', key));
const [CERTIFICATE, OWNERSHIP] = ['certificate/1111', 'certificate/2222'].map((name) => arn('acm', name));
const ZONE = { id: 'Z0123456789ABC', name: 'example.com' };

const ENVIRONMENT = { account: ACCOUNT, region: 'eu-west-1' };
const LOOKED_UP = { ...ENVIRONMENT, vpcId: 'vpc-0a' };
const BY_IDS = { vpcId: 'vpc-0a', subnetIds: ['subnet-0a', 'subnet-0b'] };
const ROUTED = { ...BY_IDS, routeTableIds: ['rtb-0a'], vpcCidr: '10.0.0.0/16' };
const ISOLATED = { ...ROUTED, isolated: true };
const HAS_ENDPOINTS = { ...ISOLATED, existingEndpoints: ['dynamodb', 's3', 'sqs', 'secretsmanager'] };
const DOMAIN = { name: 'hooks.example.com', certificateArn: CERTIFICATE };
const MUTUAL = { name: 'partners.example.com', certificateArn: CERTIFICATE, truststore: 's3://trust/partners.pem' };
const zoned = ({ certificateArn: _, ...domain }) => ({ ...domain, hostedZone: ZONE });

/** A key, a value for it, and the rest of the `aws` block. Each is turned on and off in one deploy. */
const PAIRS = [
  ['account', ACCOUNT],
  ['region', 'eu-west-1', ISOLATED],
  ['vpcId', 'vpc-0a', ENVIRONMENT],
  ['vpcId', 'vpc-0a', { ...ENVIRONMENT, isolated: true }],
  ['subnetIds', BY_IDS.subnetIds, LOOKED_UP],
  ['routeTableIds', ['rtb-0a']],
  ['vpcCidr', '10.0.0.0/16'],
  ['vpcCidr', '10.99.0.0/24', { isolated: true }],
  ['isolated', true, ROUTED],
  ['isolated', true, LOOKED_UP],
  ['isolated', true, { subnetLayout: 'with-nat' }],
  ['isolated', true, { subnetLayout: 'isolated' }],
  ['subnetLayout', 'with-nat', {}],
  ['subnetLayout', 'isolated', { isolated: true }],
  ['existingEndpoints', ['s3', 'sqs'], ISOLATED],
  ['createEndpoints', false, HAS_ENDPOINTS],
  ['prefixListIds', ['pl-0a'], ISOLATED],
  ['n8nSecurityGroupId', 'sg-0a'],
  ['n8nCidrs', ['10.1.0.0/16']],
  ['domain', DOMAIN],
  ['domain.basePath', 'hooks', { ...BY_IDS, domain: DOMAIN }],
  ['domain.hostedZone', ZONE, { ...BY_IDS, domain: DOMAIN }],
  ['domain.certificateArn', CERTIFICATE, { ...BY_IDS, domain: zoned(DOMAIN) }],
  ['mutualTls', MUTUAL],
  ['mutualTls.hostedZone', ZONE, { ...BY_IDS, mutualTls: MUTUAL }],
  ['mutualTls.certificateArn', CERTIFICATE, { ...BY_IDS, mutualTls: zoned(MUTUAL) }],
  ['mutualTls.ownershipCertificateArn', OWNERSHIP, { ...BY_IDS, mutualTls: MUTUAL }],
  ['mutualTls.truststoreVersion', '2', { ...BY_IDS, mutualTls: MUTUAL }],
  ['throttle.ratePerSecond', 10],
  ['throttle.burst', 10],
  ['firewall.aclArn', arn('wafv2', 'regional/webacl/shared/1111')],
  ['firewall.floodLimitPerMinute', 100],
  ['firewall.denyIps', ['203.0.113.7', '2001:db8::/32']],
  ['firewall.allowIps', ['203.0.113.0/24']],
  ['firewall.exemptIps', ['203.0.113.0/24']],
  ['firewall.reputation', false],
  [
    'firewall.rules',
    [{ name: 'geo', action: { count: {} }, statement: { geoMatchStatement: { countryCodes: ['AQ'] } } }],
  ],
  ['firewall.logs', true],
  ['firewall.redactHeaders', ['x-partner-key'], { ...BY_IDS, firewall: { logs: true } }],
  ['accessLogs', 'existing-role'],
  ['accessLogs', 'create-role'],
  ['encryptionKey', 'create'],
  ['encryptionKey', KEY],
  ['deletionProtection', false],
  ['logRetentionDays', 365],
  ['invocationLogs', true],
  ['dashboard', false],
  ['tags', { team: 'platform' }],
].map(([path, value, off = BY_IDS]) => {
  const [key, inner] = path.split('.');
  return { path, value, off, on: { ...off, [key]: inner ? { ...off[key], [inner]: value } : value } };
});

/** The optional keys of the `aws` block in a build's schema for editors, with nested ones as `firewall.logs`. */
function optionalKeys(folder) {
  const keysOf = ({ properties = {} }, requirements = {}) =>
    Object.entries(properties).flatMap(([key, inner]) => [
      ...(requirements.required?.includes(key) ? [] : [key]),
      ...keysOf(inner, requirements.properties?.[key]).map((name) => `${key}.${name}`),
    ]);
  const schema = JSON.parse(readFileSync(`${folder}/gateway.schema.json`, 'utf8'));
  // Today's schema requires keys only in its `else`, which is for a file with no environments.
  return keysOf(schema.properties.aws, (schema.else ?? schema).properties.aws);
}

test('every key of the aws block has a pair', () => {
  const keys = optionalKeys('.');
  expect(keys).toContain('firewall.logs');
  expect(keys.filter((key) => !PAIRS.some(({ path }) => path === key || path.startsWith(`${key}.`)))).toEqual([]);
});

test.each(PAIRS)('$path: $value is turned on and off in one deploy each (%#)', ({ off, on }) => {
  expect(faultsAlong(current(off), current(on), current(off))).toEqual([]);
});

describe('each of these is turned on and off in one deploy each, and can be added while upgrading', () => {
  const base = configOf(BY_IDS);
  const owned = { github: { ...base.routes.github, owner: 'devex' } };
  const secret = (entry) => ({ secrets: { 'github-hook': entry, 'n8n-signing': { id: 'prod/n8n/signing' } } });
  const included = scratchFile(
    'team.yaml',
    JSON.stringify({ routes: { open: { provider: 'none', to: '/webhook/open' } } }),
  );
  const KEYS = [
    ['secrets, by name', secret({ id: 'prod/github' })],
    [
      'secrets, by ARN and jsonKey',
      secret({ id: arn('secretsmanager', 'secret:prod/github-AbCdEf'), jsonKey: 'hook' }),
    ],
    ['owners and owner, by email', { owners: { devex: { email: 'devex@example.com' } }, routes: owned }],
    ['owners and owner, by topicArn', { owners: { devex: { topicArn: arn('sns', 'devex') } }, routes: owned }],
    ['include', { include: [included] }],
    ['environments', { environments: { prod: { retentionDays: 90, aws: { encryptionKey: null } } } }, 'prod'],
  ];

  test.each(KEYS)('%s', (_, keys, env = undefined) => {
    const file = scratchFile('gateway.yaml', JSON.stringify({ ...base, ...keys }));
    const [off, on] = [base, BUILDS.current.kit.loadConfig(file, { env }).value].map((config) =>
      templatesOf('current', config),
    );
    expect(on).not.toEqual(off);
    expect(faultsAlong(off, on, off)).toEqual([]);
    for (const { commit } of RELEASES) expect(updateFaults(templatesOf(commit, base), on)).toEqual([]);
  });

  const PROPS = {
    functionProps: ({ cdk }) => ({
      functionProps: { memorySize: 2048, environment: { SITE: 'eu' }, tracing: cdk.aws_lambda.Tracing.ACTIVE },
    }),
    'secrets, by ISecret': ({ cdk }, stack) => ({
      secrets: { 'github-hook': new cdk.aws_secretsmanager.Secret(stack, 'Hook') },
    }),
    'a token as a URL': ({ cdk }, stack) => ({
      destinations: {
        n8n: { url: `http://${new cdk.CfnParameter(stack, 'Host', { default: 'n8n.internal' }).valueAsString}` },
      },
    }),
    addRoute: () => ({}),
  };

  test.each(Object.keys(PROPS))("%s, in a user's own app", (name) => {
    const templatesIn = (build, isOn) => {
      const app = new build.cdk.App({ outdir: scratchFolder(), context: { 'aws:cdk:disable-asset-staging': true } });
      const stack = new build.cdk.Stack(app, 'Hooks');
      const { aws: _, ...props } = base;
      const gateway = new build.kit.Gateway(stack, 'Gateway', { ...props, ...(isOn && PROPS[name](build, stack)) });
      if (isOn && name === 'addRoute')
        gateway.addRoute('erp', { provider: 'basic', secret: 'erp', to: '/webhook/erp' });
      return app.synth().stacks.map(({ template }) => template);
    };
    const [off, on] = [false, true].map((isOn) => templatesIn(BUILDS.current, isOn));
    expect(on).not.toEqual(off);
    expect(faultsAlong(off, on, off)).toEqual([]);
    for (const { commit } of RELEASES) expect(updateFaults(templatesIn(BUILDS[commit], false), on)).toEqual([]);
  });
});

describe.each(RELEASES)(
  'an upgrade from $commit takes one deploy, and keeps the network and its addresses',
  ({ commit, folder }) => {
    const NETWORK = [
      'EC2::VPC',
      'EC2::Subnet',
      'EC2::EIP',
      'EC2::NatGateway',
      'EC2::VPCEndpoint',
      'EC2::SecurityGroup',
    ];
    const known = optionalKeys(folder);
    const wasValid = (aws) =>
      [...Object.keys(aws), ...Object.keys(aws.firewall ?? {}).map((key) => `firewall.${key}`)].every((key) =>
        known.includes(key),
      );
    const examples = `${folder}/examples`;

    test.each([
      ...readdirSync(examples)
        .filter((file) => file.endsWith('.yaml'))
        .map((file) => [`the released ${file}`, parse(readFileSync(`${examples}/${file}`, 'utf8'))]),
      ...PAIRS.filter(({ on }) => wasValid(on)).map(({ path, on }) => [path, configOf(on)]),
      ['a range for a new VPC with NAT', configOf({ vpcCidr: '172.20.0.0/16' })],
    ])('with %s (%#)', (_, config) => {
      const [before, after] = [commit, 'current'].map((version) => templatesOf(version, config));
      expect(updateFaults(before, after)).toEqual([]);
      expect(idsOf(after, ...NETWORK)).toEqual(idsOf(before, ...NETWORK));
    });

    test('with a route that gets `batch`, which is written only after the functions that would ignore it are gone', () => {
      const config = configOf(BY_IDS);
      const after = templatesOf('current', { ...config, routes: { github: { ...config.routes.github, batch: {} } } });
      expect(updateFaults(templatesOf(commit, config), after)).toEqual([]);
      const { ofType, resources } = deploymentOf(after);
      const readers = ofType('Lambda::Function').filter(({ id }) => /Verifier|Forwarder/.test(id));
      const holders = resources.filter(({ Properties }) => /\\"batch\\"/.test(JSON.stringify(Properties)));
      expect(readers).toHaveLength(2);
      expect(holders).toMatchObject([
        { type: 'Custom::N8nGateRoutes', DependsOn: expect.arrayContaining(readers.map(({ id }) => id)) },
      ]);
    });

    test("with a key that the user's own app makes beside GatewayData", () => {
      const [before, after] = [BUILDS[commit], BUILDS.current].map(({ cdk, kit }) => {
        const app = new cdk.App({ outdir: scratchFolder(), context: { 'aws:cdk:disable-asset-staging': true } });
        const [dataStack, stack] = ['Data', 'Hooks'].map((id) => new cdk.Stack(app, id));
        const data = new kit.GatewayData(dataStack, 'Data', { encryptionKey: new cdk.aws_kms.Key(dataStack, 'Own') });
        const { aws: _, ...props } = configOf();
        const operator = new cdk.aws_iam.Role(stack, 'OnCall', { assumedBy: new cdk.aws_iam.AccountRootPrincipal() });
        new kit.Gateway(stack, 'Gateway', { ...props, data }).grantOperate(operator);
        return app.synth().stacks.map(({ template }) => template);
      });
      if (commit === FIRST_RELEASE.commit)
        expect(deploymentOf(before).imports).toContainEqual(expect.stringContaining('GetAttOwn'));
      expect(updateFaults(before, after)).toEqual([]);
    });
  },
);

describe('the steps in docs/deploy.md', () => {
  const keyed = (encryptionKey) => ({ ...BY_IDS, encryptionKey });

  test('one key replaces another in one deploy', () => {
    expect(faultsAlong(...['create', KEY, OTHER_KEY, 'create'].map((key) => current(keyed(key))))).toEqual([]);
  });

  test.each([
    [undefined, 'create', ['key']],
    [KEY, OTHER_KEY, ['key']],
    ['create', KEY, ['export', 'key']],
    ['create', undefined, ['export']],
  ])('a released stack changes its key from %s to %s in a deploy after the upgrade', (from, to, atOnce) => {
    expect(kindsOf(faultsAlong(released(keyed(from)), current(keyed(to))))).toEqual(atOnce);
    expect(faultsAlong(released(keyed(from)), current(keyed(from)), current(keyed(to)))).toEqual([]);
  });

  test.each([
    [{}, { isolated: true }, 'with-nat'],
    [{ isolated: true }, {}, 'isolated'],
  ])('a new VPC goes from %j to %j with subnetLayout: %s, and keeps its subnets', (from, to, subnetLayout) => {
    expect(kindsOf(faultsAlong(current(from), current(to)))).toContain('range');
    const after = current({ ...to, subnetLayout });
    const forwarderOf = (templates) =>
      deploymentOf(templates)
        .all('Lambda::Function')
        .find(({ VpcConfig }) => VpcConfig).VpcConfig;
    for (const before of [released(from), current(from)]) {
      expect(faultsAlong(before, after)).toEqual([]);
      expect(forwarderOf(after)).toEqual(forwarderOf(before));
    }
    const { all } = deploymentOf(after);
    expect(all('EC2::Route').filter(({ NatGatewayId }) => NatGatewayId)).toHaveLength(to.isolated ? 0 : 2);
    expect(all('EC2::InternetGateway')).toHaveLength(to.isolated ? 0 : 1);
    expect(all('EC2::VPCEndpoint')).toHaveLength(to.isolated ? 4 : 2);
  });

  test('a new VPC with NAT changes its range by way of an isolated deploy', () => {
    const moved = { vpcCidr: '10.99.0.0/24', subnetLayout: 'with-nat' };
    expect(kindsOf(faultsAlong(current({}), current(moved)))).toEqual(['claim']);
    expect(faultsAlong(current({}), current({ ...moved, isolated: true }), current(moved))).toEqual([]);
  });

  test('a host name moves from domain to mutualTls by way of a deploy without it', () => {
    const [from, to] = [{ domain: DOMAIN }, { mutualTls: { ...MUTUAL, name: DOMAIN.name } }].map((edge) =>
      current({ ...BY_IDS, ...edge }),
    );
    expect(kindsOf(faultsAlong(from, to))).toEqual(['claim']);
    expect(faultsAlong(from, current(BY_IDS), to)).toEqual([]);
  });
});
