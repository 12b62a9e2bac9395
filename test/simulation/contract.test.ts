// The simulator is only as good as its fakes. The same cases run here against the fakes and, through the real SDK,
// against the emulators of local mode. What only the fakes can do is tested in fakes.test.ts.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import * as dynamodb from '@aws-sdk/client-dynamodb';
import * as s3 from '@aws-sdk/client-s3';
import * as sqs from '@aws-sdk/client-sqs';
import { marshall, unmarshall } from '@aws-sdk/util-dynamodb';
import dynalite from 'dynalite';
import { buildApp } from 'fauxqs';
import { afterAll, beforeAll, beforeEach, describe, expect, test } from 'vitest';
import { bucketServer } from '../../lib/local/bucket-server.js';
import { listen, serve } from '../../lib/loopback.js';
import { FakeS3 } from './transports/bucket.js';
import { FakeSqs } from './transports/queue.js';
import { FakeDynamoDb } from './transports/table.js';

const INDEX = { name: 'by-state', partitionKey: 'listed', projected: ['shown'] };
/** No message that is hidden for this many seconds comes back during a test. */
const HOUR = 3600;

function fakes() {
  const world = { now: () => 1_800_000_000_000, random: () => 0 };
  const [tables, queues, buckets] = [new FakeDynamoDb(world), new FakeSqs(world), new FakeS3()];
  const caller = (fake) => async (operation, input) => fake.handle(operation, input);
  return {
    dynamodb: caller(tables),
    sqs: caller(queues),
    s3: caller(buckets),
    createTable: (name) => tables.createTable(name, [INDEX]),
    createQueue(name, deadLetters) {
      queues.createQueue(name, { visibilityTimeout: HOUR * 1000, maxReceiveCount: 2, deadLetterUrl: deadLetters?.url });
      return { url: name };
    },
    close() {},
  };
}

async function emulators() {
  const folder = mkdtempSync(join(tmpdir(), 'contract-'));
  const fauxqs = buildApp({ logger: false });
  await fauxqs.ready();
  const servers = [
    await listen(dynalite({ createTableMs: 0 })),
    await listen(fauxqs.server),
    await serve(bucketServer(folder)),
  ];
  const caller = (sdk, Client, { url }) => {
    const credentials = { accessKeyId: 'dummy', secretAccessKey: 'dummy' };
    const client = new Client({ endpoint: url, region: 'us-east-1', credentials, useQueueUrlAsEndpoint: false });
    return (operation, input) => client.send(new sdk[`${operation}Command`](input));
  };
  const services = {
    dynamodb: caller(dynamodb, dynamodb.DynamoDBClient, servers[0]),
    sqs: caller(sqs, sqs.SQSClient, servers[1]),
    s3: caller(s3, s3.S3Client, servers[2]),
  };
  const keySchema = (partitionKey) => [
    { AttributeName: partitionKey, KeyType: 'HASH' },
    { AttributeName: 'sk', KeyType: 'RANGE' },
  ];
  return {
    ...services,
    async createTable(TableName) {
      const Projection = { ProjectionType: 'INCLUDE', NonKeyAttributes: INDEX.projected };
      await services.dynamodb('CreateTable', {
        TableName,
        BillingMode: 'PAY_PER_REQUEST',
        KeySchema: keySchema('pk'),
        AttributeDefinitions: ['pk', 'sk', 'listed'].map((AttributeName) => ({ AttributeName, AttributeType: 'S' })),
        GlobalSecondaryIndexes: [{ IndexName: INDEX.name, KeySchema: keySchema('listed'), Projection }],
      });
      const status = async () => (await services.dynamodb('DescribeTable', { TableName })).Table.TableStatus;
      await expect.poll(status, { interval: 5 }).toBe('ACTIVE');
    },
    async createQueue(QueueName, deadLetters) {
      const Attributes = { VisibilityTimeout: String(HOUR) };
      if (deadLetters)
        Attributes.RedrivePolicy = JSON.stringify({ deadLetterTargetArn: deadLetters.arn, maxReceiveCount: 2 });
      const { QueueUrl } = await services.sqs('CreateQueue', { QueueName, Attributes });
      const described = await services.sqs('GetQueueAttributes', { QueueUrl, AttributeNames: ['QueueArn'] });
      return { url: QueueUrl, arn: described.Attributes.QueueArn };
    },
    async close() {
      await fauxqs.close();
      await Promise.all(servers.map((server) => server.close()));
      rmSync(folder, { recursive: true });
    },
  };
}

const KEY = { pk: 'p', sk: 's' };
const ITEM = { ...KEY, n: 10, word: 'hello', tags: new Set(['a', 'b']), seq: [1, 'x'], doc: { a: 1 }, flag: true };

/** Every expression below takes its values from here. */
const VALUES = {
  ...Object.fromEntries([0.1, 0.2, 2, 5, 9, 10, 11].map((number) => [String(number).replace('.', '_'), number])),
  ...Object.fromEntries(['a', 'b', 'ba', 'c', 'x', 'p', 'he', 'ell', 'hello', 'open'].map((text) => [text, text])),
  tenAsText: '10',
  yes: true,
  setA: new Set(['a']),
  setBA: new Set(['b', 'a']),
  setBC: new Set(['b', 'c']),
  numbers: new Set([1, 2]),
};

const CONDITIONS = [
  ['n = :10', true],
  ['#n = :9', false],
  ['n = :tenAsText', false],
  ['n <> :10', false],
  ['n <> :9', true],
  ['n < :10', false],
  ['n < :11', true],
  ['n <= :10', true],
  ['n <= :9', false],
  ['n > :9', true],
  ['n > :10', false],
  ['n >= :10', true],
  ['n >= :11', false],
  ['n >= :tenAsText', false],
  ['word > :he', true],
  ['word > sk', false],
  ['flag = :yes', true],
  ['tags = :setBA', true],
  ['tags = :setBC', false],
  ['gone = :10', false],
  ['gone <> :10', true],
  ['gone < :10', false],
  ['gone >= :10', false],
  ['n BETWEEN :10 AND :11', true],
  ['n BETWEEN :9 AND :10 AND flag = :yes', true],
  ['n BETWEEN :2 AND :9', false],
  ['n IN (:9, :10)', true],
  ['n IN (:9, :11)', false],
  ['n = :10 OR n = :9 AND n = :11', true],
  ['(n = :10 OR n = :9) AND n = :11', false],
  ['NOT n = :9', true],
  ['NOT n = :10 AND n = :9', false],
  ['not (n = :10 and n = :9)', true],
  ['attribute_exists(#word)', true],
  ['attribute_exists(gone)', false],
  ['attribute_not_exists(pk)', false],
  ['attribute_not_exists(gone)', true],
  ['begins_with(word, :he)', true],
  ['begins_with(word, :ell)', false],
  ['begins_with(gone, :he)', false],
  ['contains(word, :ell)', true],
  ['contains(tags, :a)', true],
  ['contains(tags, :c)', false],
  ['contains(seq, :x)', true],
  ['NOT contains(gone, :a)', true],
  ['size(word) = :5', true],
  ['size(tags) = :2', true],
  ['size(seq) > :2', false],
  ['size(gone) < :2', false],
];

/** Each update, and the attributes of ITEM that it changes. An attribute that is undefined has been removed. */
const UPDATES = [
  ['SET n = :2, #fresh = :hello', { n: 2, fresh: 'hello' }],
  ['SET n = word, word = n', { n: 'hello', word: 10 }],
  ['SET n = if_not_exists(n, :2), fresh = if_not_exists(fresh, :2)', { fresh: 2 }],
  ['SET n = n - :2, fresh = if_not_exists(fresh, :2) + :5', { n: 8, fresh: 7 }],
  ['SET n = :0_1 + :0_2', { n: 0.3 }],
  ['REMOVE word, #flag, gone', { word: undefined, flag: undefined }],
  ['ADD n :2, fresh :5', { n: 12, fresh: 5 }],
  ['ADD tags :setBC, fresh :numbers', { tags: new Set(['a', 'b', 'c']), fresh: new Set([1, 2]) }],
  ['DELETE tags :setBC, gone :setA', { tags: new Set(['a']) }],
  ['DELETE tags :setBA', { tags: undefined }],
  ['REMOVE doc ADD n :2 SET word = :x DELETE tags :setA', { doc: undefined, n: 12, word: 'x', tags: new Set(['b']) }],
];

const REFUSED_UPDATES = [
  'SET n = :2 REMOVE n',
  'ADD tags :setA DELETE #tags :setBC',
  'SET n = :2 SET word = :x',
  'SET sk = :x',
  'SET n = gone',
  'SET n = gone + :2',
  'SET listed = :2',
  'ADD word :2',
  'ADD tags :numbers',
  'DELETE n :setA',
  'SET n :2',
];

/** Each condition on the sort key, and the keys that it selects from a, b, ba, bb and c. */
const KEY_CONDITIONS = [
  ['', ['a', 'b', 'ba', 'bb', 'c']],
  ['AND sk = :b', ['b']],
  ['AND sk < :ba', ['a', 'b']],
  ['AND sk <= :ba', ['a', 'b', 'ba']],
  ['AND #sk > :ba', ['bb', 'c']],
  ['AND sk >= :ba', ['ba', 'bb', 'c']],
  ['AND sk BETWEEN :b AND :ba', ['b', 'ba']],
  ['AND begins_with(sk, :b)', ['b', 'ba', 'bb']],
  ['AND sk > :x', []],
];

/** Adds the names and values that a request's expressions use. */
function withPlaceholders(request) {
  const text = Object.keys(request)
    .flatMap((field) => (field.endsWith('Expression') ? request[field] : []))
    .join(' ');
  const define = (pattern, meaning) => {
    const tokens = text.match(pattern);
    return tokens ? Object.fromEntries(tokens.map((token) => [token, meaning(token.slice(1))])) : undefined;
  };
  return {
    ExpressionAttributeNames: define(/#\w+/g, (name) => name),
    ExpressionAttributeValues: define(/:\w+/g, (name) => marshall(VALUES)[name]),
    ...request,
  };
}

const outcomeOf = (call) =>
  call.then(
    () => 'accepted',
    ({ name }) => name,
  );

describe.each([
  ['the fakes', fakes],
  ['the emulators', emulators],
])('%s', (_, start) => {
  let aws;
  let resources = 0;
  beforeAll(async () => {
    aws = await start();
  });
  afterAll(() => aws.close());

  describe('DynamoDB', () => {
    let TableName;
    beforeEach(async () => {
      TableName = `table-${resources++}`;
      await aws.createTable(TableName);
    });

    const call = (operation, request) => aws.dynamodb(operation, withPlaceholders({ TableName, ...request }));
    const put = (item, request) => call('PutItem', { Item: marshall(item), ...request });
    const putAll = (items) => Promise.all(items.map((item) => put(item)));
    const update = (UpdateExpression, request) =>
      call('UpdateItem', { Key: marshall(KEY), UpdateExpression, ReturnValues: 'ALL_NEW', ...request });
    const getMany = (keys) =>
      aws.dynamodb('BatchGetItem', { RequestItems: { [TableName]: { Keys: keys.map((key) => marshall(key)) } } });
    const plain = (items) => items.map((item) => unmarshall(item));
    const sortKeys = (items) => items.map(({ sk }) => sk);

    async function get(request) {
      const { Item } = await call('GetItem', { Key: marshall(KEY), ConsistentRead: true, ...request });
      return Item && unmarshall(Item);
    }

    async function pages(operation, request) {
      const all = [];
      let ExclusiveStartKey;
      do {
        const page = await call(operation, { ...request, ExclusiveStartKey });
        all.push(plain(page.Items));
        ExclusiveStartKey = page.LastEvaluatedKey;
      } while (ExclusiveStartKey);
      return all;
    }

    test('puts, replaces, gets and deletes an item', async () => {
      expect(await get()).toBeUndefined();
      await put(ITEM);
      expect(await get()).toEqual(ITEM);
      expect(await get({ ProjectionExpression: 'n, #word, gone' })).toEqual({ n: 10, word: 'hello' });
      await put({ ...KEY, bytes: Uint8Array.of(0, 255), nothing: null });
      expect(await get()).toEqual({ ...KEY, bytes: Uint8Array.of(0, 255), nothing: null });
      await call('DeleteItem', { Key: marshall(KEY) });
      await call('DeleteItem', { Key: marshall(KEY) });
      expect(await get()).toBeUndefined();
    });

    test('evaluates conditions', async () => {
      await put(ITEM);
      for (const [ConditionExpression, holds] of CONDITIONS)
        expect
          .soft(await outcomeOf(put(ITEM, { ConditionExpression })), ConditionExpression)
          .toBe(holds ? 'accepted' : 'ConditionalCheckFailedException');
    });

    test('changes nothing when a condition fails', async () => {
      await put(ITEM);
      const condition = { ConditionExpression: 'n = :9' };
      expect([
        await outcomeOf(put(KEY, condition)),
        await outcomeOf(update('SET n = :2', condition)),
        await outcomeOf(call('DeleteItem', { Key: marshall(KEY), ...condition })),
      ]).toEqual(Array(3).fill('ConditionalCheckFailedException'));
      expect(await get()).toEqual(ITEM);
    });

    test('applies updates', async () => {
      for (const [expression, changes] of UPDATES) {
        await put(ITEM);
        expect.soft(unmarshall((await update(expression)).Attributes), expression).toEqual({ ...ITEM, ...changes });
        expect.soft(await get(), expression).toEqual({ ...ITEM, ...changes });
      }
    });

    test('creates a missing item in an update, unless the condition forbids that', async () => {
      const guarded = update('ADD n :2', { ConditionExpression: 'attribute_exists(pk)' });
      expect(await outcomeOf(guarded)).toBe('ConditionalCheckFailedException');
      expect((await update('ADD n :2', { ReturnValues: undefined })).Attributes).toBeUndefined();
      expect(await get()).toEqual({ ...KEY, n: 2 });
    });

    test('refuses invalid updates', async () => {
      await put(ITEM);
      for (const expression of REFUSED_UPDATES)
        expect.soft(await outcomeOf(update(expression)), expression).toBe('ValidationException');
      expect(await get()).toEqual(ITEM);
    });

    test('refuses other invalid requests', async () => {
      await put({ ...KEY, padding: 'x'.repeat(409_000) });
      const withValues = (expression, ExpressionAttributeValues) => update(expression, { ExpressionAttributeValues });
      const requests = {
        'an empty set in an item': () => call('PutItem', { Item: { ...marshall(KEY), tags: { SS: [] } } }),
        'an empty set as a value': () => withValues('DELETE tags :empty', { ':empty': { SS: [] } }),
        'an undefined value': () => withValues('SET n = :2', undefined),
        'an unused value': () => withValues('REMOVE n', { ':2': { N: '2' } }),
        'an empty key': () => put({ pk: '', sk: 's' }),
        'a key with another attribute': () => get({ Key: marshall(ITEM) }),
        'an item over 400 KB': () => put({ ...KEY, padding: 'x'.repeat(409_600) }),
        'an item that grows over 400 KB': () => withValues('SET extra = :more', { ':more': { S: 'x'.repeat(600) } }),
        'a key twice in a batch': () => getMany([KEY, KEY]),
        'a batch of 101 keys': () => getMany(Array.from({ length: 101 }, (_, n) => ({ pk: 'p', sk: `${n}` }))),
        'a query with no partition': () => call('Query', { KeyConditionExpression: 'sk = :a' }),
        'a consistent read of an index': () =>
          call('Query', { IndexName: INDEX.name, KeyConditionExpression: 'listed = :open', ConsistentRead: true }),
      };
      for (const [what, send] of Object.entries(requests))
        expect.soft(await outcomeOf(send()), what).toBe('ValidationException');
    });

    test('gets the items of a batch that exist', async () => {
      await putAll(['1', '7'].map((sk) => ({ pk: 'p', sk })));
      const { Responses } = await getMany(Array.from({ length: 100 }, (_, n) => ({ pk: 'p', sk: `${n}` })));
      expect(sortKeys(plain(Responses[TableName])).sort()).toEqual(['1', '7']);
    });

    test('queries key ranges in both directions, a page at a time', async () => {
      await putAll([...['bb', 'a', 'c', 'b', 'ba'].map((sk) => ({ pk: 'p', sk })), { pk: 'other', sk: 'b' }]);
      for (const [range, expected] of KEY_CONDITIONS) {
        const request = { KeyConditionExpression: `pk = :p ${range}`.trim(), Limit: 2 };
        expect.soft(sortKeys((await pages('Query', request)).flat()), range).toEqual(expected);
        const backwards = await pages('Query', { ...request, ScanIndexForward: false });
        expect.soft(sortKeys(backwards.flat()), range).toEqual(expected.toReversed());
      }
    });

    test('applies the limit before the filter and the projection', async () => {
      await putAll([10, 2, 2, 2, 11].map((n, position) => ({ pk: 'p', sk: `${position}`, n })));
      const request = { FilterExpression: 'n > :9', ProjectionExpression: '#sk', Limit: 2 };
      const expected = [[{ sk: '0' }], [], [{ sk: '4' }]];
      expect(await pages('Query', { KeyConditionExpression: 'pk = :p', ...request })).toEqual(expected);
      expect(await pages('Scan', request)).toEqual(expected);
    });

    test('ends a page at 1 MB', async () => {
      await putAll(['a', 'b', 'c', 'd', 'e'].map((sk) => ({ pk: 'p', sk, padding: 'x'.repeat(300_000) })));
      const all = await pages('Query', { KeyConditionExpression: 'pk = :p', ProjectionExpression: 'sk' });
      expect(all.map(sortKeys)).toEqual([['a', 'b', 'c', 'd'], ['e']]);
    });

    test('keeps a sparse index up to date, with only the projected attributes', async () => {
      const open = async () =>
        (await pages('Query', { IndexName: INDEX.name, KeyConditionExpression: 'listed = :open' })).flat();
      await put(ITEM);
      expect(await open()).toEqual([]);
      await update('SET listed = :open, shown = :2');
      expect(await open()).toEqual([{ ...KEY, listed: 'open', shown: 2 }]);
      await update('ADD shown :5');
      expect(await open()).toEqual([{ ...KEY, listed: 'open', shown: 7 }]);
      await update('SET listed = :x');
      expect(await open()).toEqual([]);
      await update('REMOVE listed');
      expect(await pages('Scan', { IndexName: INDEX.name })).toEqual([[]]);
      await update('SET listed = :open');
      await call('DeleteItem', { Key: marshall(KEY) });
      expect(await open()).toEqual([]);
    });

    test('pages through index entries that share a sort key', async () => {
      await putAll(['1a', '2a', '3a', '1b'].map(([pk, sk]) => ({ pk, sk, listed: 'open' })));
      const request = { IndexName: INDEX.name, KeyConditionExpression: 'listed = :open', Limit: 1 };
      const items = (await pages('Query', request)).flat();
      expect(sortKeys(items)).toEqual(['a', 'a', 'a', 'b']);
      expect(items.map(({ pk, sk }) => pk + sk).sort()).toEqual(['1a', '1b', '2a', '3a']);
    });

    test('scans every partition, and skips the rest of one from a made-up start key', async () => {
      await putAll([...'xyz'].flatMap((pk) => [...'abc'].map((sk) => ({ pk, sk, listed: `in-${pk}` }))));
      const scanned = (await pages('Scan', { Limit: 2 })).flat().map(({ pk, sk }) => pk + sk);
      expect(scanned.sort()).toEqual(['xa', 'xb', 'xc', 'ya', 'yb', 'yc', 'za', 'zb', 'zc']);
      const found = [];
      let ExclusiveStartKey;
      do {
        const request = { IndexName: INDEX.name, ProjectionExpression: '#listed', Limit: 1, ExclusiveStartKey };
        const { Items, LastEvaluatedKey } = await call('Scan', request);
        found.push(...Items.map(({ listed }) => listed.S));
        ExclusiveStartKey = LastEvaluatedKey && { ...LastEvaluatedKey, sk: { S: '~' } };
      } while (ExclusiveStartKey);
      expect(found.sort()).toEqual(['in-x', 'in-y', 'in-z']);
    });
  });

  describe('SQS', () => {
    let queue;
    let deadLetters;
    beforeEach(async () => {
      deadLetters = await aws.createQueue(`queue-${resources++}`);
      queue = await aws.createQueue(`queue-${resources++}`, deadLetters);
    });

    const call = (operation, request) => aws.sqs(operation, { QueueUrl: queue.url, ...request });
    const entries = (list) => ({ Entries: list.map((entry, position) => ({ Id: `${position}`, ...entry })) });
    const send = (...bodies) =>
      call('SendMessageBatch', entries(bodies.map((MessageBody) => ({ MessageBody, MessageGroupId: 'g' }))));
    const handleOf = ({ ReceiptHandle }) => ({ ReceiptHandle });
    const release = (message) => call('ChangeMessageVisibility', { ...handleOf(message), VisibilityTimeout: 0 });
    const bodies = (messages) => messages.map(({ Body }) => Body);

    async function receive(request) {
      const defaults = { MaxNumberOfMessages: 10, MessageSystemAttributeNames: ['All'] };
      return (await call('ReceiveMessage', { ...defaults, ...request })).Messages ?? [];
    }

    async function visibleAndHidden() {
      const AttributeNames = ['ApproximateNumberOfMessages', 'ApproximateNumberOfMessagesNotVisible'];
      const { Attributes } = await call('GetQueueAttributes', { AttributeNames });
      return AttributeNames.map((name) => Attributes[name]);
    }

    test('hands out messages in order, and hides them', async () => {
      const { MessageId } = await call('SendMessage', { MessageBody: 'a', MessageGroupId: 'g' });
      expect((await send('b', 'c', 'd')).Successful.map(({ Id }) => Id)).toEqual(['0', '1', '2']);
      const Attributes = { ApproximateReceiveCount: '1', SentTimestamp: expect.stringMatching(/^\d{13}$/) };
      expect(await receive({ MaxNumberOfMessages: undefined })).toMatchObject([{ MessageId, Body: 'a', Attributes }]);
      expect(bodies(await receive({ MaxNumberOfMessages: 2 }))).toEqual(['b', 'c']);
      expect(await visibleAndHidden()).toEqual(['1', '3']);
      expect(bodies(await receive())).toEqual(['d']);
      expect(await receive()).toEqual([]);
    });

    test('returns, deletes and purges messages', async () => {
      await send('a', 'b', 'c');
      const [a, b, c] = (await receive()).map(handleOf);
      await call('DeleteMessageBatch', entries([a]));
      const changes = [
        { ...b, VisibilityTimeout: HOUR },
        { ...c, VisibilityTimeout: 0 },
      ];
      expect((await call('ChangeMessageVisibilityBatch', entries(changes))).Successful).toHaveLength(2);
      expect(await receive()).toMatchObject([{ Body: 'c', Attributes: { ApproximateReceiveCount: '2' } }]);
      await send('d');
      expect(await visibleAndHidden()).toEqual(['1', '2']);
      await call('PurgeQueue');
      expect(await visibleAndHidden()).toEqual(['0', '0']);
    });

    test("lets a receive override the queue's visibility timeout", async () => {
      await send('a');
      await receive({ VisibilityTimeout: 0 });
      expect(bodies(await receive())).toEqual(['a']);
    });

    test('gives a stale receipt handle no effect', async () => {
      await send('a');
      const [stale] = await receive();
      await release(stale);
      await receive();
      await expect(release(stale)).rejects.toThrow();
      await call('DeleteMessageBatch', entries([handleOf(stale)]));
      expect(await visibleAndHidden()).toEqual(['0', '1']);
    });

    test('moves a message to the dead-letter queue in place of a third receive', async () => {
      await send('a');
      await release((await receive())[0]);
      await release((await receive())[0]);
      expect(await receive()).toEqual([]);
      expect(await visibleAndHidden()).toEqual(['0', '0']);
      expect(bodies(await receive({ QueueUrl: deadLetters.url }))).toEqual(['a']);
    });

    test('refuses batches that are empty or too large', async () => {
      expect(await outcomeOf(send())).toBe('EmptyBatchRequest');
      expect(await outcomeOf(send(...'abcdefghijk'))).toBe('TooManyEntriesInBatchRequest');
    });
  });

  describe('S3', () => {
    async function read(Key, Range) {
      const { Body } = await aws.s3('GetObject', { Bucket: 'bodies', Key, Range });
      return Buffer.from(await Body.transformToByteArray()).toString();
    }

    test('returns an object or a range of it', async () => {
      await aws.s3('PutObject', { Bucket: 'bodies', Key: 'a/b', Body: Buffer.from('0123456789') });
      expect(await read('a/b')).toBe('0123456789');
      expect(await read('a/b', 'bytes=2-4')).toBe('234');
      expect(await read('a/b', 'bytes=8-20')).toBe('89');
      expect(await outcomeOf(read('a/b', 'bytes=10-20'))).toBe('InvalidRange');
      expect(await outcomeOf(read('a/c'))).toBe('NoSuchKey');
    });
  });
});
