import { describeError } from '../model/errors.js';
import { within } from '../model/parallel.js';
import { SECOND } from '../model/time.js';
import type { Store } from '../store/store.js';
import { log } from '../telemetry/log.js';

/** What the verifier allows itself for tidying up once a sender's deadline has come. */
export const CLOSING_TIME = 300;

/**
 * Waits for the forwarder, unless too many are waiting already. Each waiter holds two of the account's concurrent
 * functions, and without a cap a few slow workflows would have every other sender throttled.
 */
export async function asWaiter<Value>(
  store: Store,
  until: number,
  wait: () => Promise<Value>,
): Promise<Value | undefined> {
  const { waiters, settings } = store;
  const take = (): Promise<string | undefined> => waiters.take(settings.limits.waiters, until + SECOND);
  const token =
    (await take()) ?? ((await waiters.freeLapsed((await waiters.read()).holders)) ? await take() : undefined);
  if (!token) {
    log.warn('too many senders are waiting; raise limits.waiters if this is usual');
    return undefined;
  }
  try {
    return await wait();
  } finally {
    const freeing = waiters
      .free([token])
      .catch((error: unknown) => log.warn("could not free a waiter's place", { error: describeError(error) }));
    await within(CLOSING_TIME / 2, freeing);
  }
}
