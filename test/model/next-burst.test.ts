import { expect, test } from 'vitest';
import { type BurstRule, burstRuleOf, nextBurst } from '../../lambda/model/burst/burst.js';
import { timedId, timeOf } from '../../lambda/model/ids.js';
import { createRandom } from '../simulation/world/random.js';

const DEBOUNCE: BurstRule = { kind: 'debounce', seconds: 5, maxSeconds: 12 };
const BATCH: BurstRule = { ...DEBOUNCE, kind: 'batch', size: 4 };

const idsAt = (times: readonly number[]): string[] => times.map((at, n) => timedId(at, String(n))).sort();

test.each([
  [{}, undefined],
  [{ debounce: {} }, { kind: 'debounce', seconds: 5, maxSeconds: 30 }],
  [{ debounce: { seconds: 10 } }, { kind: 'debounce', seconds: 10, maxSeconds: 60 }],
  [{ debounce: { maxSeconds: 2 } }, { kind: 'debounce', seconds: 2, maxSeconds: 2 }],
  [{ batch: { maxSeconds: 20 } }, { kind: 'batch', seconds: 5, maxSeconds: 20, size: 50 }],
])('the keys %j give the rule %j', (keys, rule) => expect(burstRuleOf(keys)).toEqual(rule));

// All times are in seconds.
test.each<[name: string, rule: BurstRule, arrivals: number[], now: number, count: number, endsAt: number]>([
  ['one event waits for seconds', DEBOUNCE, [0], 1, 1, 5],
  ['each event extends the wait', DEBOUNCE, [0, 4], 4, 2, 9],
  ['an event just before the end belongs to the burst', DEBOUNCE, [0, 4.999], 6, 2, 9.999],
  ['an event at the very end starts the next burst', DEBOUNCE, [0, 5], 6, 1, 5],
  ['maxSeconds limits the wait', DEBOUNCE, [0, 4, 8], 9, 3, 12],
  ['an event at maxSeconds starts the next burst', DEBOUNCE, [0, 4, 8, 12], 13, 3, 12],
  ['a backlog under debounce keeps its bursts', DEBOUNCE, [0, 1, 20, 40], 99, 2, 6],
  ['a batch that is not full waits', BATCH, [0, 1, 2], 3, 3, 7],
  ['a full batch is due at once', BATCH, [0, 1, 2, 3, 3.5], 4, 4, 3],
  ['a batch takes the later bursts that have ended', BATCH, [0, 20, 40], 45, 3, 45],
  ['a batch leaves an open burst', BATCH, [0, 20, 40], 44, 2, 25],
  ['a batch takes from an open burst to become full', BATCH, [0, 20, 40, 41, 42], 43, 4, 41],
  ["a full batch does not wait for a verifier's clock that is ahead", BATCH, [0, 1, 2, 3], 2.5, 4, 2.5],
])('%s', async (_, rule, arrivals, now, count, endsAt) => {
  const ids = idsAt(arrivals.map((at) => at * 1000));
  const burst = await nextBurst(rule, ids, now * 1000);
  expect(burst).toEqual({ ids: ids.slice(0, count), endsAt: endsAt * 1000, isFull: count === rule.size });
});

test.each([
  [DEBOUNCE, 10_000, 2],
  [BATCH, 1, 4],
])('of a long backlog, %j reads no more than it needs', async (rule, gap, expected) => {
  let read = 0;
  function* members(): Generator<string> {
    while (read < 100) yield timedId(gap * read++);
  }
  await nextBurst(rule, members(), 10_000_000);
  expect(read).toBe(expected);
});

/** The usual way to do this, with a timer that each event restarts. Time passes in ticks of 100 ms. */
function withTimers({ seconds, maxSeconds, size }: BurstRule, ids: readonly string[]): [number, string[]][] {
  const calls: [number, string[]][] = [];
  let [held, quiet, longest]: [string[], number, number] = [[], 0, 0];
  for (let now = 0, next = 0; next < ids.length || held.length > 0; now += 100) {
    [quiet, longest] = [quiet - 1, longest - 1];
    if (held.length > 0 && (quiet === 0 || longest === 0)) calls.push([now, held.splice(0)]);
    for (const id of ids.slice(next).filter((one) => timeOf(one) === now)) {
      if (held.length === 0) longest = maxSeconds * 10;
      [quiet, next] = [seconds * 10, next + 1];
      if (held.push(id) === size) calls.push([now, held.splice(0)]);
    }
  }
  return calls;
}

function randomCase(seed: number): { rule: BurstRule; ids: string[] } {
  const random = createRandom(seed);
  const seconds = random.int(1, 3);
  const rule = { ...(seed % 2 ? DEBOUNCE : { ...BATCH, size: random.int(1, 8) }), seconds };
  let at = 0;
  const arrivals = Array.from({ length: random.int(1, 25) }, () => {
    at += 100 * random.logInt(1, 50);
    return at;
  });
  return { rule: { ...rule, maxSeconds: seconds + random.int(0, 5) }, ids: idsAt(arrivals) };
}

test('a forwarder that is never late makes the same calls as timers would', async () => {
  for (let seed = 0; seed < 200; seed += 1) {
    const { rule, ids } = randomCase(seed);
    const calls: [number, string[]][] = [];
    // The forwarder looks just before and just after the events of each tick.
    for (let now = 0, left = ids; left.length > 0; now += 100)
      for (const seenUntil of [now - 1, now]) {
        const stored = left.filter((id) => timeOf(id) <= seenUntil);
        const burst = await nextBurst(rule, stored, now);
        if (stored.length === 0 || burst.endsAt > now) continue;
        calls.push([now, [...burst.ids]]);
        left = left.slice(burst.ids.length);
      }
    expect(calls, `seed ${seed}`).toEqual(withTimers(rule, ids));
  }
});

test('a backlog has the same bursts under debounce, and full batches under batch', async () => {
  for (let seed = 0; seed < 200; seed += 1) {
    const { rule, ids } = randomCase(seed);
    const calls: (readonly string[])[] = [];
    while (calls.flat().length < ids.length)
      calls.push((await nextBurst(rule, ids.slice(calls.flat().length), 1e9)).ids);
    const { size = 0 } = rule;
    const expected = size
      ? ids.flatMap((_, at) => (at % size === 0 ? [ids.slice(at, at + size)] : []))
      : withTimers(rule, ids).map(([, burst]) => burst);
    expect(calls, `seed ${seed}`).toEqual(expected);
  }
});
