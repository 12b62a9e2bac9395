import { expect, test } from 'vitest';
import { CLEAN, soak } from '../support/soak.js';

test('under faults, nothing acknowledged is lost, and nothing is repeated without cause', {
  timeout: 240_000,
}, async () => {
  const result = await soak({ events: 200, rate: 0.03, deaths: 0.002 });
  expect(result).toMatchObject({ ...CLEAN, acknowledged: 200 });
  expect(result.faultCount).toBeGreaterThan(40);
});
