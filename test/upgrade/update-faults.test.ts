// The template-pair tests expect no faults, so these show that the checker finds each kind when it is there.
import { beforeAll, expect, test } from 'vitest';
import { FIRST_RELEASE } from '../support/releases.js';
import { buildIn, synthesise } from '../support/synthesis.js';
import { kindsOf, updateFaults } from '../support/update-faults.js';

let released;

beforeAll(() => {
  const config = {
    name: 'acme',
    aws: { encryptionKey: 'create' },
    destinations: { n8n: { url: 'https://n8n.example' } },
  };
  released = synthesise(config, { build: buildIn(FIRST_RELEASE.folder) }).templates;
});

function faultsAfter(edit) {
  const edited = structuredClone(released);
  const entries = edited.flatMap(({ Resources }) => Object.entries(Resources));
  const find = (name) => entries.find(([id]) => id.includes(name))[1];
  const rename = (name) => {
    const [id] = entries.find(([other]) => other.includes(name));
    edited.splice(0, 2, ...JSON.parse(JSON.stringify(edited).replaceAll(`"${id}"`, `"${id}New"`)));
  };
  edit({ data: edited[0], find, rename, indexes: find('DataDeliveries').Properties.GlobalSecondaryIndexes });
  return kindsOf(updateFaults(released, edited));
}

const set = (name, properties) => (edited) => Object.assign(edited.find(name).Properties, properties);

test.each([
  ['no change', () => undefined],
  ['a property that updates in place', set('DataQueue', { VisibilityTimeout: 1000 })],
  ['one index fewer', ({ indexes }) => indexes.pop()],
])('%s is no fault', (_, edit) => {
  expect(faultsAfter(edit)).toEqual([]);
});

test.each([
  ['a new logical id for a table', 'state', ({ rename }) => rename('DataNonces')],
  ['a name for the queue', 'state', set('DataQueue', { QueueName: 'named' })],
  ['another key schema', 'state', set('DataRoutes', { KeySchema: [{ AttributeName: 'id', KeyType: 'HASH' }] })],
  ['a new logical id for the key', 'state', ({ rename }) => rename('Key')],
  [
    'an export with another value',
    'export',
    ({ data }) => Object.assign(Object.values(data.Outputs)[0], { Value: 'other' }),
  ],
  ['a new logical id for a subnet', 'range', ({ rename }) => rename('PrivateSubnet1Subnet')],
  ['a smaller subnet', 'range', set('PrivateSubnet1Subnet', { CidrBlock: '10.213.2.128/25' })],
  ['two indexes fewer', 'index', ({ indexes }) => indexes.splice(0)],
  [
    'another projection',
    'index',
    ({ indexes }) => Object.assign(indexes[0], { Projection: { ProjectionType: 'ALL' } }),
  ],
  ['a new logical id for an alarm', 'claim', ({ rename }) => rename('AlarmsDeadLetters')],
  ['a new logical id for a gateway endpoint', 'claim', ({ rename }) => rename('Vpcdynamodb')],
  ['another web ACL', 'firewall', set('FirewallAssociation', { WebACLArn: 'other' })],
  ['a key that no role may use', 'key', set('DataQueue', { KmsMasterKeyId: 'other' })],
])('%s is a fault of the kind "%s"', (_, kind, edit) => {
  expect(faultsAfter(edit)).toContain(kind);
});
