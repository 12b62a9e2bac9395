import type { Delivery } from '../../lambda/model/delivery.js';
import { DeadLetters, type Letter } from '../../lambda/store/dead-letters.js';
import { revive } from '../../lambda/store/revival.js';
import { recorded } from './changes.js';
import { type DeliverySummary, summarise } from './deliveries.js';
import type { Installation } from './installation.js';

export function queuesOf({ store }: Installation): DeadLetters {
  return new DeadLetters(store.connection, store.resources);
}

/** For each letter, its delivery if the letter still reports that delivery's present death. */
async function stillDead({ store }: Installation, letters: readonly Letter[]): Promise<(Delivery | undefined)[]> {
  const found = await store.deliveries.getMany(letters.flatMap(({ wakeUp }) => wakeUp?.id ?? []));
  return letters.map(({ wakeUp }) =>
    found.find(
      ({ id, state, generation }) => id === wakeUp?.id && state === 'dead' && generation === wakeUp.generation,
    ),
  );
}

/** Newest first. `stale` counts the messages that report nothing that is dead now. */
export async function listDeadLetters(
  installation: Installation,
  limit: number,
): Promise<{ dead: DeliverySummary[]; stale: number }> {
  const dead = new Map<string, DeliverySummary>();
  let stale = 0;
  await queuesOf(installation).sift(async (letters) => {
    for (const delivery of await stillDead(installation, letters)) {
      if (delivery) dead.set(delivery.id, summarise(delivery));
      else stale += 1;
    }
    return [];
  }, limit);
  return { dead: [...dead.values()].sort((a, b) => (a.id < b.id ? 1 : -1)).slice(0, limit), stale };
}

/** Deletes the letters of deliveries that are no longer dead, so that the alarm resets. */
export function clearDeadLetters(installation: Installation): Promise<number> {
  return queuesOf(installation).sift(async (letters) =>
    (await stillDead(installation, letters)).map(
      (delivery, index) => !delivery && letters[index]?.wakeUp !== undefined,
    ),
  );
}

/** Replays all that the DLQ reports, and empties it. */
export async function redrive(installation: Installation): Promise<{ replayed: number; removed: number }> {
  const { store } = installation;
  const revived: Pick<Delivery, 'id' | 'route' | 'generation'>[] = [];
  let removed = 0;
  await recorded(installation, { action: 'redrove the DLQ' }, async () => {
    removed = await queuesOf(installation).sift(async (letters) => {
      for (const delivery of await stillDead(installation, letters)) {
        const pending = delivery && (await revive(store, delivery));
        if (pending) revived.push({ id: pending.id, route: pending.route, generation: pending.generation });
      }
      return letters.map(() => true);
    });
    // Only now, or one that died again at once would be met and replayed for ever.
    await store.queues.wake(revived);
    return removed > 0;
  });
  return { replayed: revived.length, removed };
}

/** Takes letters out without replaying. Their deliveries stay dead, and can be replayed until they expire. */
export async function discard(installation: Installation, ids: readonly string[] | 'all'): Promise<number> {
  let removed = 0;
  await recorded(installation, { action: `discarded ${ids === 'all' ? 'all' : ids.length} from the DLQ` }, async () => {
    removed = await queuesOf(installation).sift(async (letters) =>
      letters.map(({ wakeUp }) => ids === 'all' || ids.includes(wakeUp?.id ?? '')),
    );
    return removed > 0;
  });
  return removed;
}
