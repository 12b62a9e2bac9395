import { describeError } from '../model/errors.js';
import { timeOf } from '../model/ids.js';
import { mapLimited } from '../model/parallel.js';
import { SECOND } from '../model/time.js';
import type { Waiting } from '../store/backlog.js';
import { keepEvent, needsKeeping } from '../store/retention.js';
import type { Store } from '../store/store.js';
import { log } from '../telemetry/log.js';
import { publish } from '../telemetry/metrics.js';
import { Holds } from './holds.js';

const BATCH = 200;
const PARALLEL_WRITES = 20;

/**
 * Goes through the unfinished deliveries, oldest first, and enqueues those that are overdue. A long retry, a resumed
 * route, a lost message and a lapsed lease all look the same from here.
 */
export async function sweep(store: Store, stopAt: number): Promise<void> {
  const now = Date.now();
  const holds = new Holds(store);
  const overdue: Waiting[] = [];
  const expiring: Waiting[] = [];
  let oldest = now;
  let waiting = 0;

  const flush = async (): Promise<void> => {
    await enqueue(overdue.splice(0), store).catch((error: unknown) =>
      log.error('could not enqueue; the next sweep will', { error: describeError(error) }),
    );
    await eachOf(expiring.splice(0), async (entry) =>
      store.backlog.noteEventKept(entry.id, await keepEvent(store, entry)),
    );
  };

  for await (const entry of store.backlog.read()) {
    const hold = await holds.on(entry);
    waiting += 1;
    // A pause is meant, and should wake nobody.
    if (hold !== 'pause') oldest = Math.min(oldest, entry.replayedAt ?? timeOf(entry.id));
    const mustEnd = (entry.giveUpAt ?? Number.POSITIVE_INFINITY) <= now;
    if (entry.wakeAt <= now && (!hold || mustEnd || (hold !== 'pause' && holds.isProbe(entry, hold))))
      overdue.push(entry);
    if (needsKeeping(store, entry)) expiring.push(entry);
    if (overdue.length + expiring.length >= BATCH) await flush();
    if (Date.now() > stopAt) break;
  }
  await flush();
  publish({
    Backlog: waiting,
    OpenCircuits: holds.openCircuits,
    OldestWaitingAge: Math.round((now - oldest) / SECOND),
  });
}

/** The message goes first: if the wake time moved first and the send then failed, the delivery would wait in vain. */
async function enqueue(overdue: readonly Waiting[], store: Store): Promise<void> {
  if (overdue.length === 0) return;
  await store.queues.wake(overdue);
  const repair = store.settings.repairAfterSeconds * SECOND;
  await eachOf(overdue, (entry) => {
    // An old delivery is probably in a long queue, not lost, so it is left for longer before the next message.
    const patience = Math.min(Math.max((Date.now() - timeOf(entry.id)) / 4, 2 * repair), 15 * repair);
    return store.backlog.moveWake(entry, Date.now() + Math.round(patience));
  });
}

/** One entry's failure must not hold up the rest. It is still in the backlog for the next sweep. */
async function eachOf(entries: readonly Waiting[], work: (entry: Waiting) => Promise<unknown>): Promise<void> {
  await mapLimited(entries, PARALLEL_WRITES, (entry) =>
    work(entry).catch((error: unknown) =>
      log.error('could not update a waiting delivery', { deliveryId: entry.id, error: describeError(error) }),
    ),
  );
}
