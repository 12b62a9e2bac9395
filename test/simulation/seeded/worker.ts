// A child process of scripts/simulate.mjs. It runs each seed that it is sent, and sends back the result.
import { PLANTED_BUGS } from '../planted-bugs.js';
import { Instance } from '../world/instance.js';
import { describeFailure, runSeed } from './run.js';

// Lambda ends an instance that leaves a rejection unhandled.
process.on('unhandledRejection', (error) => {
  if (!Instance.active) throw error;
  Instance.active.world.report('crash', `a rejection was not handled: ${error?.stack}`);
});

process.on('message', async ({ seed, plant, flags, ...options }) => {
  try {
    const result = await runSeed(seed, { ...options, plant: PLANTED_BUGS.find(({ name }) => name === plant) });
    process.send({ ...result, failure: result.violations.length > 0 && describeFailure(result, flags) });
  } catch (error) {
    process.send({ error: `Seed ${seed} could not run: ${error.stack}` });
  }
});
