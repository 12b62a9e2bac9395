import { test } from 'vitest';
import { drainManyRoutes } from '../support/many-routes.js';

test('after a short outage, two events on each of 200 routes all arrive once, at most 4 at a time', {
  timeout: 10 * 60_000,
}, async () => {
  await drainManyRoutes(200);
});
