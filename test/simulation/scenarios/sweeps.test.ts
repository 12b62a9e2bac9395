import { expect, test } from 'vitest';
import { timedId } from '../../../lambda/model/ids.js';
import { numbers } from '../../support/senders.js';
import { figure, namesOf, routesFor, SECOND, start } from './scenario.js';

/** Stores copies of every delivery, which the checker is not told about. */
function multiply(sim, times) {
  const TableName = sim.resources.deliveriesTable;
  const items = [...sim.dynamo.items(TableName)].filter(({ backlog }) => backlog);
  sim.dynamo.onWrite = undefined;
  for (const item of items)
    for (const n of numbers(times - 1)) {
      const sk = timedId(sim.now() + n, item.sk.S);
      const pk = `delivery#${Number.parseInt(sk.slice(-2), 16) % 8}`;
      sim.dynamo.handle('PutItem', { TableName, Item: { ...item, pk: { S: pk }, sk: { S: sk } } });
    }
}

test('with 1,000 routes of 400 parked deliveries, every sweep wakes some, and two sweeps reach every route', async () => {
  const names = namesOf(1000);
  const sim = await start(routesFor(names));
  sim.checker.ignored.add('stall');
  for (const name of names) await sim.operator.pause(name);
  await sim.send(names, 1000);
  await sim.runFor(10 * SECOND);
  sim.world.eventSource.enabled = false;
  multiply(sim, 400);
  for (const name of names)
    sim.dynamo.handle('DeleteItem', {
      TableName: sim.resources.routesTable,
      Key: { pk: { S: 'pause' }, sk: { S: name } },
    });

  // The scheduler's own runs would overlap these.
  const sweep = sim.world.sweep.bind(sim.world);
  sim.world.sweep = () => undefined;
  await sim.runFor(5 * SECOND);
  const messages = () => sim.sqs.messages(sim.resources.queueUrl);
  for (const _ of numbers(2)) {
    const before = messages().length;
    await sim.world.clock.driving(sweep());
    expect(figure('woken', messages().length - before)).toBeGreaterThan(0);
  }
  expect(new Set(messages().map(({ route }) => route)).size).toBe(1000);
});
