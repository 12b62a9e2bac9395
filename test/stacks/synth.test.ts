import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Match, Template } from 'aws-cdk-lib/assertions';
import { beforeAll, expect, test } from 'vitest';
import { run } from '../support/cli.js';
import { scratchFile, scratchFolder } from '../support/scratch.js';

const out = scratchFolder();
const read = (name) => JSON.parse(readFileSync(join(out, name), 'utf8'));
const synth = (...args) =>
  run(process.execPath, ['node_modules/aws-cdk/bin/cdk', 'synth', '--quiet', '--no-notices', '--no-lookups', ...args]);

let result;
let data;
let gateway;

beforeAll(async () => {
  result = await synth('--output', out);
  expect(result.code, result.stderr).toBe(0);
  [data, gateway] = ['data', 'gateway'].map((name) => Template.fromJSON(read(`example-${name}.template.json`)));
});

test("cdk synth works offline, and CDK's own validation finds nothing", () => {
  expect(JSON.parse(readFileSync('cdk.json', 'utf8')).context['@aws-cdk/core:validateAgainstDefaultRules']).toBe(true);
  expect(read('manifest.json').missing).toBeUndefined();
  const reports = existsSync(join(out, 'validation-report.json')) ? read('validation-report.json').pluginReports : [];
  expect(reports.flatMap(({ violations }) => violations.map(({ ruleName }) => ruleName))).toEqual([]);
  expect(result.stderr.match(/^WARNING.*/gm)).toEqual([expect.stringContaining('n8n must be reachable from it')]);
});

test('the logical ids of stateful resources never change, and each is retained', () => {
  const stateful = Object.entries(data.toJSON().Resources).filter(([, { Type }]) =>
    /::(Table|Bucket|Queue)$/.test(Type),
  );
  expect(stateful.map(([id]) => id).sort()).toEqual([
    'DataBodies7DDDE65F',
    'DataDeadLettersE8DA58CB',
    'DataDeliveries440B443D',
    'DataNoncesDB415DCD',
    'DataQueue59EC8D83',
    'DataRoutesB8655A36',
  ]);
  for (const [, resource] of stateful)
    expect(resource).toMatchObject({ DeletionPolicy: 'Retain', UpdateReplacePolicy: 'Retain' });
  for (const type of ['DynamoDB::Table', 'S3::Bucket', 'SQS::Queue']) gateway.resourceCountIs(`AWS::${type}`, 0);
});

test('the tables are on demand and encrypted, with TTL and point-in-time recovery', () => {
  data.resourceCountIs('AWS::DynamoDB::Table', 3);
  data.allResourcesProperties('AWS::DynamoDB::Table', {
    BillingMode: 'PAY_PER_REQUEST',
    SSESpecification: { SSEEnabled: true },
    TimeToLiveSpecification: { AttributeName: 'expiresAt', Enabled: true },
    PointInTimeRecoverySpecification: { PointInTimeRecoveryEnabled: true },
  });
});

test('the API is regional, binary-safe and behind WAF, and only the forwarder is in the VPC', () => {
  gateway.hasResourceProperties('AWS::ApiGateway::RestApi', {
    EndpointConfiguration: { Types: ['REGIONAL'] },
    BinaryMediaTypes: ['*/*'],
  });
  gateway.allResourcesProperties('AWS::ApiGateway::Method', { Integration: { Type: 'AWS_PROXY' } });
  gateway.resourceCountIs('AWS::WAFv2::WebACLAssociation', 1);
  gateway.allResourcesProperties('AWS::Lambda::Function', { Runtime: 'nodejs24.x', Architectures: ['arm64'] });
  const inVpc = Object.values(
    gateway.findResources('AWS::Lambda::Function', { Properties: { VpcConfig: Match.anyValue() } }),
  );
  expect(inVpc.map(({ Properties }) => Properties.Description)).toEqual(['n8n-gate forwarder']);
  gateway.hasResourceProperties('AWS::Events::Rule', { ScheduleExpression: 'rate(1 minute)' });
  gateway.hasResourceProperties('AWS::CloudWatch::Alarm', { AlarmName: 'example-gateway-DeadLetters', Threshold: 1 });
});

test('the outputs give the URL of each route', () => {
  for (const route of ['github', 'stripe', 'slack', 'partner'])
    expect(JSON.stringify(gateway.toJSON().Outputs)).toContain(`/${route}/webhook"`);
});

test('a wrong file stops the synth with its line and no stack trace', async () => {
  const { code, stderr } = await synth(
    '--output',
    scratchFolder(),
    '-c',
    `config=${scratchFile('gateway.yaml', 'name: a\nnmae: b\n')}`,
  );
  expect(code).not.toBe(0);
  expect(stderr).toContain('gateway.yaml:2: nmae:');
  expect(stderr).not.toContain('    at ');
});
