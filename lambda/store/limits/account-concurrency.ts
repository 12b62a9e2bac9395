import { unreservedConcurrency } from '../../aws/account-settings.js';
import { MINUTE } from '../../model/time.js';
import type { Store } from '../store.js';

const REFRESH_INTERVAL = 10 * MINUTE;

/** Asks Lambda for the account's concurrency and stores it, unless the stored number is recent. */
export async function refreshAccountConcurrency({ syncCallers, connection, runtime }: Store): Promise<void> {
  const { accountCheckedAt = 0 } = await syncCallers.attributes(REFRESH_INTERVAL);
  if (runtime.now() - accountCheckedAt < REFRESH_INTERVAL) return;
  await syncCallers.update({
    set: '#accountConcurrency = :concurrency, #accountCheckedAt = :now',
    values: { concurrency: await unreservedConcurrency(connection), now: runtime.now() },
  });
}
