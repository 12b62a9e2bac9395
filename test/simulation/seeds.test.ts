import { expect, test } from 'vitest';
import { describeFailure, runSeed } from './seeded/run.js';

test.each([1, 2, 3, 4])('seed %i breaks no promise', async (seed) => {
  const result = await runSeed(seed);
  expect(result.violations.length > 0 ? describeFailure(result) : undefined).toBeUndefined();
  expect(result.events).toBeGreaterThan(0);
});

test('the same seed gives the same trace, and another seed does not', async () => {
  const [first, other, again] = [await runSeed(5), await runSeed(6), await runSeed(5)];
  expect(again).toEqual(first);
  expect(other.trace).not.toBe(first.trace);
});
