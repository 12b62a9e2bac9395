// What `status` and the alarms say of routes with `debounce` or `batch` as time passes.
import { expect, test } from 'vitest';
import { MINUTE, route, SECOND, start } from './scenario.js';

const HOUR = 60 * MINUTE;
const KINDS = ['debounce', 'batch'];
const ALARMED = ['StalledRoutes', 'OldestWaitingAge', 'OwnerOldestWaitingAge', 'OwnerBlockedRoutes'];

async function watched(keys, destination = {}) {
  const config = { owners: { sales: { email: 'sales@example.com' } } };
  const sim = await start(route('crm', { owner: 'sales', ...keys }), destination, { config, patience: 3 * HOUR });
  const published = [];
  const { onMetrics } = sim.world;
  sim.world.onMetrics = (fields) => {
    onMetrics(fields);
    published.push(fields);
  };
  const highest = (name) => Math.max(0, ...published.map((one) => one[name] ?? 0));
  return Object.assign(sim, {
    highest,
    problems: async () => (await sim.operator.health()).problems,
    kinds: async () => (await sim.operator.health()).problems.map(({ kind }) => kind),
    /** An age of under a minute sets off no alarm. */
    alarms: () => ALARMED.filter((name) => highest(name) >= (name.endsWith('Age') ? 60 : 1)),
  });
}

test.each(KINDS)('under %s, a burst that stays open for most of an hour is no problem', async (kind) => {
  const sim = await watched({ [kind]: { by: 'body.id', seconds: 20 * 60, maxSeconds: 3600 } });
  for (let round = 0; round < 4; round += 1) {
    await sim.send('crm', 4, (n) => ({ id: n % 2, round, n }));
    await sim.runFor(9 * MINUTE);
    expect(await sim.kinds()).toEqual([]);
  }
  expect(sim.calls).toEqual([]);
  await sim.drain();
  await sim.runFor(2 * MINUTE);
  expect([sim.calls.length, sim.alarms()]).toEqual([2, []]);
});

test.each(KINDS)('under %s, a stall counts from the end of the burst, while an older burst is open', async (kind) => {
  const sim = await watched({ [kind]: { by: 'body.id', seconds: 300, maxSeconds: 3600 } });
  await sim.send('crm', 15, (n) => ({ id: 'busy', n }));
  sim.stopForwarding(40 * MINUTE);
  const endsAt = sim.now() + 5 * MINUTE;
  await sim.post('crm', { id: 'quiet' });
  const keepBusy = async (minutes) => {
    for (let left = minutes; left > 0; left -= 1) {
      await sim.post('crm', { id: 'busy', at: sim.now() });
      await sim.runFor(MINUTE);
    }
  };
  await keepBusy(7);
  expect([await sim.kinds(), sim.highest('StalledRoutes')]).toEqual([[], 0]);
  await keepBusy(3);
  expect(await sim.problems()).toMatchObject([{ kind: 'stalled', since: new Date(endsAt).toISOString() }]);
  expect(sim.alarms()).toEqual(ALARMED);
  expect(sim.highest('OldestWaitingAge')).toBeLessThan(5.5 * 60);
});

test('a stalled batch is seen although steady traffic keeps adding bursts to it', async () => {
  const sim = await watched({ batch: { seconds: 5, size: 1000 } });
  sim.stopForwarding(20 * MINUTE);
  for (let n = 0; n < 10; n += 1) {
    await sim.post('crm', { n });
    await sim.runFor(30 * SECOND);
  }
  expect([await sim.kinds(), sim.highest('StalledRoutes')]).toEqual([['stalled'], 1]);
});

test('the members of a batch whose execution is running are not late, but the events behind it are', async () => {
  const sim = await watched({ batch: { seconds: 5 }, waitFor: 'execution' }, { apiKeySecret: 'api' });
  sim.workflows['*'] = () => ({ runFor: 45 * MINUTE });
  await sim.send('crm', 5);
  await sim.runFor(20 * MINUTE);
  expect([sim.calls.length, await sim.kinds(), sim.alarms()]).toEqual([1, [], []]);
  await sim.post('crm', { n: 'later' });
  await sim.runFor(17 * MINUTE);
  expect(await sim.kinds()).toEqual(['slow']);
  expect(sim.highest('OldestWaitingAge') / 60).toBeGreaterThan(15);
  expect(sim.highest('OldestWaitingAge') / 60).toBeLessThan(17);
});
