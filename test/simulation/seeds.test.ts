import { expect, test } from 'vitest';
import { describeFailure, runSeed } from './seeded/run.js';

// These seeds have few events, and together they take a few seconds.
test.each([22, 41, 78, 86])('seed %i breaks no promise', async (seed) => {
  const result = await runSeed(seed);
  expect(result.violations.length > 0 ? describeFailure(result) : undefined).toBeUndefined();
  expect(result.events).toBeGreaterThan(0);
});

test('the same seed gives the same trace, and another seed does not', async () => {
  const [first, other, again] = [await runSeed(87), await runSeed(97), await runSeed(87)];
  expect(again).toEqual(first);
  expect(other.trace).not.toBe(first.trace);
});
