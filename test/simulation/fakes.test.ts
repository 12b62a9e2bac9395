// These are the parts of the fakes that contract.test.ts cannot compare with an emulator: time, fairness and billing.
import { marshall } from '@aws-sdk/util-dynamodb';
import { afterEach, expect, test, vi } from 'vitest';
import { fairQueue } from '../support/lambda-like/fair-queue.js';
import { FakeSqs } from './transports/queue.js';
import { FakeDynamoDb } from './transports/table.js';

afterEach(() => vi.restoreAllMocks());

/** Returns a repeatable source of whole numbers below a limit. */
function dice() {
  let state = 1;
  return (limit) => {
    state = (state * 48_271) % 2_147_483_647;
    return state % limit;
  };
}

function tableWith(options) {
  const tables = new FakeDynamoDb({ now: () => 0, random: () => 0, ...options });
  tables.createTable('t', [{ name: 'i', partitionKey: 'listed', projected: [] }]);
  const call = (operation, request) => tables.handle(operation, { TableName: 't', ...request });
  const listed = (request) =>
    call('Query', {
      IndexName: 'i',
      KeyConditionExpression: 'listed = :x',
      ExpressionAttributeValues: { ':x': { S: 'x' } },
      ...request,
    }).Items.map(({ sk }) => sk.S);
  const put = (sk, more, request) => call('PutItem', { Item: marshall({ pk: 'p', sk, ...more }), ...request });
  const remove = (sk) => call('DeleteItem', { Key: marshall({ pk: 'p', sk }) });
  return { tables, call, listed, put, remove };
}

test('an index shows each write after the lag', () => {
  let time = 0;
  const { listed, put, remove } = tableWith({ now: () => time, indexLag: 100 });
  put('a', { listed: 'x' });
  time = 50;
  remove('a');
  const seen = [99, 100, 149, 150].map((at) => {
    time = at;
    return listed();
  });
  expect(seen).toEqual([[], ['a'], ['a'], []]);
});

test('a large partition stays in order', () => {
  const { tables, listed, put, remove } = tableWith();
  const roll = dice();
  const keys = Array.from({ length: 5000 }, () => String(roll(4000)));
  const isDoomed = (sk) => sk.startsWith('2') || sk.endsWith('7');
  for (const sk of keys) put(sk, { listed: 'x' });
  for (const sk of keys.filter(isDoomed)) remove(sk);
  const expected = [...new Set(keys.filter((sk) => !isDoomed(sk)))].sort();
  expect(listed()).toEqual(expected);
  expect(listed({ ScanIndexForward: false })).toEqual(expected.toReversed());
  expect([...tables.items('t')]).toHaveLength(expected.length);
});

test('the hooks report writes and units', () => {
  const { tables, call, listed, put, remove } = tableWith();
  const [bills, writes] = [[], []];
  tables.onUnits = (...bill) => bills.push(bill.join(' '));
  tables.onWrite = (_, before, after) => writes.push([before?.listed.S, after?.listed.S]);
  put('a', { listed: 'x', padding: 'x'.repeat(5000) });
  expect(() => put('a', {}, { ConditionExpression: 'attribute_not_exists(pk)' })).toThrow();
  call('GetItem', { Key: marshall({ pk: 'p', sk: 'a' }), ConsistentRead: true });
  listed();
  put('a', { listed: 'y' });
  remove('a');
  expect(bills).toEqual([
    't p a write 5',
    't p a write 5',
    't p a read 2',
    't x a read 0.5',
    't p a write 5',
    't p a write 1',
  ]);
  expect(writes).toEqual([
    [undefined, 'x'],
    ['x', 'y'],
    ['y', undefined],
  ]);
  expect(tables.units).toEqual({ write: 16, indexWrite: 4 });
});

test('a message that times out takes its place by the time it came back', () => {
  let time = 0;
  const queues = new FakeSqs({ now: () => time });
  queues.createQueue('q', { visibilityTimeout: 1000 });
  queues.onChange = vi.fn();
  const send = (MessageBody) => queues.handle('SendMessage', { QueueUrl: 'q', MessageBody });
  const receive = () => queues.handle('ReceiveMessage', { QueueUrl: 'q', MaxNumberOfMessages: 10 }).Messages;
  expect(queues.nextVisibleAt('q')).toBe(Number.POSITIVE_INFINITY);
  send('1');
  receive();
  expect(queues.nextVisibleAt('q')).toBe(1000);
  time = 999;
  send('2');
  time = 1001;
  send('3');
  expect(receive().map(({ Body }) => Body)).toEqual(['2', '1', '3']);
  expect(queues.messages('q')).toEqual([1, 2, 3]);
  expect(queues.counts('q')).toEqual({ sent: 3, received: 4 });
  expect(queues.onChange.mock.calls).toEqual([['q'], ['q'], ['q']]);
});

test('the queue hands out messages in the same order as the plain model of fair queueing', () => {
  let time = 0;
  vi.spyOn(Date, 'now').mockImplementation(() => time);
  const [queues, model, roll] = [new FakeSqs({ now: () => time }), fairQueue(), dice()];
  queues.createQueue('q', { visibilityTimeout: 3_600_000 });
  const call = (operation, request) => queues.handle(operation, { QueueUrl: 'q', ...request });
  const ids = (messages) => messages.map(({ MessageId }) => MessageId);
  const inFlight = [];
  for (let step = 0; step < 700; step++) {
    time += roll(300);
    for (let sends = roll(7); sends > 0; sends--) {
      const route = `r${roll(2) ? roll(30) : Math.floor(step / 100)}`;
      const Body = JSON.stringify({ route });
      model.add({ Body, ...call('SendMessage', { MessageBody: Body, MessageGroupId: route }) });
    }
    const count = 1 + roll(7);
    const { Messages = [] } = call('ReceiveMessage', { MaxNumberOfMessages: count });
    expect(ids(Messages)).toEqual(ids(model.take(count)));
    inFlight.push(...Messages);
    while (inFlight.length > 150) {
      const [message] = inFlight.splice(roll(inFlight.length), 1);
      const returns = roll(5) === 0;
      call(returns ? 'ChangeMessageVisibility' : 'DeleteMessage', { ...message, VisibilityTimeout: 0 });
      if (returns) model.add(message);
      else model.deleted(message);
    }
  }
});
