import { expect, test } from 'vitest';
import { waitAfterNotRun, waitAfterUnknownOutcome } from '../../lambda/model/delivery/back-off.js';

test('five attempts that may have run the workflow take about an hour, and the first wait is about a second', () => {
  const waits = [1, 2, 3, 4].map((doubts) =>
    waitAfterUnknownOutcome(doubts, { horizonHours: 72, attempts: 5, spreadMinutes: 60 }, 0.5),
  );
  const minutes = waits.reduce((sum, wait) => sum + wait) / 60_000;
  expect(waits[0]).toBeLessThanOrEqual(1000);
  expect(minutes).toBeGreaterThan(45);
  expect(minutes).toBeLessThan(70);
});

test('the wait for a workflow that has not run stops growing at an hour', () => {
  expect(waitAfterNotRun(5000, 1)).toBeLessThanOrEqual(3_600_000);
  expect(waitAfterNotRun(5000, 0)).toBeGreaterThanOrEqual(2_700_000);
});

test.each([3, 10, 50])('%i attempts fit the same spread', (attempts) => {
  const waits = Array.from({ length: attempts - 1 }, (_, index) =>
    waitAfterUnknownOutcome(index + 1, { attempts, spreadMinutes: 60 }, 0.5),
  );
  const minutes = waits.reduce((sum, wait) => sum + wait) / 60_000;
  expect([minutes > 42, minutes <= 60]).toEqual([true, true]);
});
