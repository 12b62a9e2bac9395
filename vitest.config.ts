import { defineConfig } from 'vitest/config';

const shared = {
  setupFiles: ['test/support/offline.ts'],
  testTimeout: 90_000,
  hookTimeout: 120_000,
  expect: { poll: { timeout: 30_000, interval: 100 } },
};

/** Files that mostly wait for backlogs and timeouts, or start the CLI many times. They would triple `npm test`. */
const SLOW = [
  'test/cli/{building,changes,finding,fixing,forcing,incident,init,redrive,removed-routes,status}.test.ts',
  'test/cli/{bursts,burst-advice,burst-caveats,dismiss,flow,maintenance,owners,secret-changes}.test.ts',
  'test/e2e/{bursts,circuits,executions,jobs,many-routes,pace,scheduler,selftest}.test.ts',
  'test/e2e/{short-soak,sync-callers,workflow-answers}.test.ts',
  'test/cli/following-advice.test.ts',
  'test/local/restart.test.ts',
  'test/triggers/{changes,learning,operating}.test.ts',
  'test/simulation/scenarios/*.test.ts',
  'test/triggers/{failed-runs,flow}.test.ts',
];

export default defineConfig({
  test: {
    maxWorkers: 2,
    projects: [
      {
        test: {
          ...shared,
          name: 'bench',
          include: ['test/bench/bench.test.ts'],
          testTimeout: 20 * 60_000,
          hookTimeout: 240_000,
        },
      },
      {
        test: {
          ...shared,
          name: 'package',
          include: ['test/package/*.test.ts'],
          testTimeout: 15 * 60_000,
          hookTimeout: 10 * 60_000,
        },
      },
      { test: { ...shared, name: 'upgrade', include: ['test/upgrade/*.test.ts'], testTimeout: 5 * 60_000 } },
      {
        test: { ...shared, name: 'node', include: ['test/node/*.test.ts'], testTimeout: 240_000, hookTimeout: 240_000 },
      },
      { test: { ...shared, name: 'slow', include: SLOW } },
      { test: { ...shared, name: 'browser', include: ['test/browser/*.test.ts'] } },
      { test: { ...shared, name: 'soak', include: ['test/soak/*.test.ts'], testTimeout: 30 * 60_000 } },
      {
        test: {
          ...shared,
          name: 'default',
          include: ['test/**/*.test.ts'],
          exclude: ['test/{n8n,node,browser,package,soak,bench,upgrade}/**', ...SLOW],
        },
      },
      {
        test: {
          ...shared,
          name: 'n8n',
          include: ['test/n8n/*.test.ts'],
          fileParallelism: false,
          testTimeout: 240_000,
          hookTimeout: 240_000,
        },
      },
    ],
  },
});
