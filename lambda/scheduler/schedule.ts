import { settleAll } from '../async/parallel.js';
import { describeError } from '../model/errors.js';
import { SECOND } from '../model/time.js';
import { refreshAccountConcurrency } from '../store/limits/account-concurrency.js';
import type { Store } from '../store/store.js';
import { log } from '../telemetry/log.js';
import { sweep } from './sweep.js';

/** One invocation of the scheduler. */
export async function schedule(store: Store, timeLeft: number): Promise<void> {
  // If this fails, the stored number stays in force, and the next run tries again.
  const refreshing = refreshAccountConcurrency(store).catch((error: unknown) =>
    log.warn("could not refresh the account's Lambda concurrency", { error: describeError(error) }),
  );
  await settleAll([refreshing, sweep(store, store.runtime.now() + timeLeft - 15 * SECOND)]);
}
