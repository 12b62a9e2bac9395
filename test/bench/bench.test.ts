// `npm run bench`. It reports, and fails only if something that it measures does not work.
import { cpus, totalmem } from 'node:os';
import { afterAll, expect, test } from 'vitest';
import { drainManyRoutes } from '../support/many-routes.js';
import { burstCost, healthPollReads, outageCost, sweepTimes } from './backlog.js';
import { BACKLOG, BATCH, batchDrain, unitsPerEvent } from './batches.js';
import { billFor } from './bill.js';
import { countCalls } from './calls.js';
import { functionSpeed } from './function-speed.js';
import { multipartCost } from './multipart.js';
import { scale } from './scale.js';
import { searchCost } from './search.js';
import { throughput } from './throughput.js';
import { usageAt } from './usage.js';
import { coldStart, endToEnd, orderedRate, syncCall, WORKFLOW_TIME } from './waits.js';
import { xmlCost } from './xml.js';

/** Events a second. This is close to the most that a default destination can take. */
const STEADY_RATE = 40;

const rows = [];
let bill = '';

const row = (figure, ours, baseline, target, met) =>
  rows.push(`| ${[figure, ours, baseline, target, met ? 'yes' : '**no**'].join(' | ')} |`);
const rowWithoutTarget = (figure, ours, baseline = '') =>
  rows.push(`| ${[figure, ours, baseline, 'none', ''].join(' | ')} |`);
const ms = (time) => `${time.toFixed(time < 20 ? 2 : 0)} ms`;
const times = (ours, baseline) => `${(ours / baseline).toFixed(2)}×`;
const perSecond = (rate) => `${rate.toFixed(0)}/s`;

test('calls and units', async () => {
  const { calls, inSequence, forged, units } = await countCalls();
  row(
    'AWS calls before a warm 2 KB event gets its 200',
    `${calls}, ${inSequence} in sequence`,
    '1',
    'at most 3, 2 in sequence',
    calls <= 3 && inSequence <= 2,
  );
  const timed = `${forged.sampled} sampled refusals and ${forged.refreshes} cache refreshes in ${forged.seconds.toFixed(1)} s`;
  row(
    `AWS calls for ${forged.requests.toLocaleString('en')} forged requests, warm`,
    `${forged.other}, except for ${timed}`,
    '',
    'none, except for the sample',
    forged.other === 0,
  );
  const written = units.table + units.index;
  row(
    'DynamoDB write units per delivered 2 KB event',
    `${written}, of which ${units.index} in indexes`,
    '',
    'at most 10',
    written <= 10,
  );
  expect(calls).toBeGreaterThan(0);
});

test('load time, warm acknowledgement and memory', async () => {
  const { load, warm, memory } = await functionSpeed();
  row(
    'Verifier load time, whole process',
    `${ms(load.ours)}: ${times(load.ours, load.bare)}`,
    ms(load.bare),
    'at most 1.2×',
    load.ours <= 1.2 * load.bare,
  );
  row(
    'Warm acknowledgement, median',
    `${ms(warm.ours)}: ${times(warm.ours, warm.bare)} (p99 ${ms(warm.oursP99)})`,
    `${ms(warm.bare)} (p99 ${ms(warm.bareP99)})`,
    'at most 1.25×',
    warm.ours <= 1.25 * warm.bare,
  );
  for (const [name, { used, size }] of Object.entries(memory))
    row(`Peak memory for 4 MiB bodies, ${name}`, `${used.toFixed(0)} MB`, `${size} MB`, 'under half', used < size / 2);
  expect(warm.bare).toBeGreaterThan(0);
});

test('waits: a cold start', async () => {
  const { ours, bare, inSequence } = await coldStart();
  row(
    'Cold start to the first 200',
    `${ms(ours)}: ${times(ours, bare)}, with ${inSequence} AWS calls in sequence`,
    ms(bare),
    'at most 1.5×, and 4 calls',
    ours <= 1.5 * bare && inSequence <= 4,
  );
});

test('waits: from the sender to n8n', async () => {
  const { short, long, longest } = await endToEnd();
  for (const [name, time, { inSequence }] of [
    ["From the request to n8n's receipt, median", `${ms(short.median)} (p99 ${ms(short.p99)})`, short],
    ['The same after 3.5 s with no event', ms(long.median), long],
    ['The same after a minute with no event', ms(longest.median), longest],
  ])
    rowWithoutTarget(name, `${time}, with ${inSequence} AWS calls in sequence`);
});

test('waits: a sync call', async () => {
  const { ours, direct } = await syncCall();
  row(
    'A warm sync call, against calling n8n directly',
    `${ms(ours)}: ${times(ours, direct)}`,
    ms(direct),
    'at most 1.5×',
    ours <= 1.5 * direct,
  );
});

test('waits: one ordering key', async () => {
  const [rate, most] = [await orderedRate(), 1000 / WORKFLOW_TIME];
  rowWithoutTarget(
    'Events for one `orderBy` key, to a 200 ms workflow',
    `${rate.toFixed(2)}/s: ${times(rate, most)}`,
    perSecond(most),
  );
});

test('the bill', async () => {
  const [sparse, steady] = [await usageAt(1, 30), await usageAt(STEADY_RATE, 60 * STEADY_RATE)];
  const { tables, steadyPerMillion } = billFor({ sparse, steady }, steady.memory);
  bill = tables;
  row(
    `Cost of a million events at ${STEADY_RATE} a second, kept for 7 days`,
    `$${steadyPerMillion.toFixed(2)}; the last event waited ${(steady.lastWait / 1000).toFixed(1)} s`,
    '',
    'at most $13',
    steadyPerMillion <= 13,
  );
});

test('throughput beside a real n8n', async () => {
  const { acknowledged, acknowledgedWhileHeld: held, acknowledgedByN8n: n8n, drained, taken } = await throughput();
  row(
    'Events acknowledged, while also delivering to n8n',
    `${perSecond(acknowledged)}: ${times(acknowledged, n8n)}`,
    perSecond(n8n),
    'at least 5×',
    acknowledged >= 5 * n8n,
  );
  row(
    'Events acknowledged, route paused',
    `${perSecond(held)}: ${times(held, n8n)}`,
    perSecond(n8n),
    'at least 5×',
    held >= 5 * n8n,
  );
  row(
    'Backlog drained into n8n, 4 at a time',
    `${perSecond(drained)}: ${times(drained, taken)}`,
    perSecond(taken),
    'at least 0.85×',
    drained >= 0.85 * taken,
  );
  expect(taken).toBeGreaterThan(0);
});

test('batches: draining a backlog', async () => {
  const { drained, taken, calls } = await batchDrain();
  row(
    `Backlog of ${BACKLOG.toLocaleString('en')} drained into n8n, in batches of ${BATCH.size}`,
    `${perSecond(drained)}: ${times(drained, taken)}, in ${calls} calls`,
    perSecond(taken),
    'at least 10×',
    drained >= 10 * taken,
  );
});

test.each([
  ['held by a pause', true],
  ['with no pause', false],
])('batches: write units, %s', async (name, isHeld) => {
  const [ours, plain] = [await unitsPerEvent({ batch: BATCH }, isHeld), await unitsPerEvent({}, isHeld)];
  row(
    `Write units per event in batches of ${BATCH.size}, ${name}`,
    ours.toFixed(2),
    plain.toFixed(2),
    'no more',
    ours <= plain,
  );
});

test('multipart bodies', async () => {
  const { small, large, absurd } = await multipartCost();
  const cost = ({ time, megabytes }) => `${ms(time)} and ${megabytes.toFixed(0)} MB`;
  const isLinear = large.time <= 6 * small.time && large.megabytes <= 6 * small.megabytes;
  row('Reading a multipart body of 4 MB, against one of 1 MB', cost(large), cost(small), 'at most 6×', isLinear);
  row('Refusing 4 MB in 80,000 parts', ms(absurd.time), ms(large.time), 'no slower', absurd.time <= large.time);
});

test('XML bodies', async () => {
  const { small, large, slowestRefusal } = await xmlCost();
  const cost = ({ time, megabytes }) => `${ms(time)} and ${megabytes.toFixed(0)} MB`;
  const isLinear = large.time <= 6 * small.time && large.megabytes <= 6 * small.megabytes;
  row('Reading an XML body of 4 MB, against one of 1 MB', cost(large), cost(small), 'at most 6×', isLinear);
  row('Refusing 4 MB of hostile XML', ms(slowestRefusal), ms(large.time), 'no slower', slowestRefusal <= large.time);
});

test('ten times the size', async () => {
  const { request, pages } = await scale();
  for (const [name, { usual, large }] of Object.entries({
    'A request': request,
    'A page of all deliveries': pages.all,
    "A page of one route's": pages.route,
  })) {
    row(
      `${name}, at 500 routes and 100,000 deliveries`,
      `${ms(large)}: ${times(large, usual)}`,
      ms(usual),
      'at most 1.2×',
      large <= 1.2 * usual,
    );
  }
  expect(request.usual).toBeGreaterThan(0);
});

test('searching bodies', async () => {
  const { search, read, small, large, larger } = await searchCost();
  row(
    'A search of 10,000 events, against just reading them',
    `${ms(search)}: ${times(search, read)}`,
    ms(read),
    'at most 3×',
    search <= 3 * read,
  );
  for (const [kind, name] of Object.entries({
    live: 'Peak memory in use',
    capped: 'Peak resident size with a 64 MB heap',
    resident: 'Peak resident size',
  })) {
    const [ours, baseline] = [large[kind], small[kind]];
    row(
      `${name}, searching 10,000 events against 1,000`,
      `${ours.toFixed(0)} MB: ${times(ours, baseline)} (${larger[kind].toFixed(0)} MB at 40,000)`,
      `${baseline.toFixed(0)} MB`,
      'at most 1.2×',
      ours <= 1.2 * baseline,
    );
  }
});

test('sweeps over a held backlog', async () => {
  const { usual, large, first, wakesOther, counted } = await sweepTimes();
  row(
    'A sweep with 100,000 held deliveries, against one with 10,000',
    `${ms(large)}: ${times(large, usual)}`,
    ms(usual),
    'at most 1.5×',
    large <= 1.5 * usual,
  );
  row(
    "The first sweep over those 100,000 wakes another route's delivery",
    `${wakesOther ? 'yes' : 'no'}, in ${(first / 1000).toFixed(1)} s`,
    '',
    'yes',
    wakesOther,
  );
  expect(counted).toBe(100_000);
});

test('a health poll', async () => {
  const [usual, large] = [await healthPollReads(1000), await healthPollReads(100_000)];
  const reads = ({ calls, items }) => `${items} items in ${calls} calls`;
  row(
    'The reads of one health poll with 100,000 waiting deliveries, against 1,000',
    reads(large),
    reads(usual),
    'no more',
    large.items <= usual.items && large.calls <= usual.calls,
  );
  expect([usual.counted, large.counted]).toEqual([1000, 100_000]);
});

test('a burst', async () => {
  const events = 10_000;
  const { sent, returned, writeUnits } = await burstCost(events);
  const each = (total) => (total / events).toFixed(2);
  row(
    'Queue messages per event, through a burst of 10,000',
    `${each(sent)} sent, and ${each(returned)} put back to wait`,
    '1',
    'at most 1.2',
    sent <= 1.2 * events,
  );
  rowWithoutTarget('Write units per event, through that burst', each(writeUnits));
});

test('many routes', async () => {
  const time = await drainManyRoutes(200);
  // The baseline is 400 calls of 200 ms, four at a time.
  row(
    '400 events on 200 routes after an outage, to a 200 ms workflow',
    `${(time / 1000).toFixed(1)} s`,
    '20 s',
    'within 60 s',
    time <= 60_000,
  );
});

test.each([
  ['an outage', 'down'],
  ['an unpublished workflow', 'unpublished'],
])('72 h of %s', async (name, trouble) => {
  const events = 1000;
  const { writeUnits, probes } = await outageCost(events, trouble);
  row(
    `Write units per event, for 1,000 events through 72 h of ${name}`,
    `${(writeUnits / events).toFixed(1)}, with ${probes.toLocaleString('en')} failed attempts in all`,
    '',
    'at most 30',
    writeUnits <= 30 * events,
  );
});

afterAll(() => {
  const machine = `${cpus().length} × ${cpus()[0].model}, ${Math.round(totalmem() / 2 ** 30)} GiB, ${process.platform}, Node ${process.versions.node}`;
  const table = ['| Figure | n8n-gate | Baseline | Target | Met |', '|---|---|---|---|---|', ...rows].join('\n');
  process.stdout.write(`\n${machine}. These are local timings, not AWS's.\n\n${table}\n\n${bill}\n`);
});
