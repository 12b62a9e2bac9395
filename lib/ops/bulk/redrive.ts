// A redrive is a replay of the dead deliveries that the DLQ reports. SQS returns messages in any order, so the redrive
// reads the whole DLQ before it replays anything.
import { type Delivery, orderingGroupOf } from '../../../lambda/model/delivery/delivery.js';
import type { Installation } from '../connect/installation.js';
import { readDeliveries } from '../find/deliveries.js';
import { changeInOrder } from './change-in-order.js';
import { clearDeadLetters, scanDeadLetters } from './dead-letters.js';
import { type Candidate, candidateOf } from './selection.js';
import { countSuperseded } from './superseding.js';

export interface RedriveOutcome {
  readonly replayed: number;
  /** How many of those `debounce` will supersede, so that they are not sent. */
  readonly toBeSuperseded?: number;
  /** The number of messages that were deleted from the DLQ. */
  readonly removed: number;
  /** The number of messages that were read and left in the DLQ, for any reason. */
  readonly remaining: number;
  /** The ids of the deliveries that would only die again. Their messages stay. */
  readonly cannotRun: readonly string[];
  /** The number of messages that name no delivery. They stay too. */
  readonly foreign: number;
  /** The approximate number of messages that could not be read, most often because another reader has them. */
  readonly unseen: number;
  /** The number of ordered deliveries that were left dead, because an unseen message may report an older one. */
  readonly deferred: number;
}

export async function redrive(
  installation: Installation,
  onProgress?: (done: number, total: number) => void,
): Promise<RedriveOutcome> {
  const reported = new Map<string, Candidate>();
  let foreign = 0;
  const { unseen } = await scanDeadLetters(installation, async (statuses) => {
    const pending: Delivery[] = [];
    for (const status of statuses) {
      if (status.kind === 'foreign') foreign += 1;
      else if (status.kind === 'dead') reported.set(status.delivery.id, candidateOf(status.delivery));
      else if (status.delivery?.state === 'pending') pending.push(status.delivery);
    }
    await finishInterruptedReplay(installation, pending);
  });
  const candidates = unseen > 0 ? await withoutOvertaking(installation, reported) : [...reported.values()];
  const toBeSuperseded = (await countSuperseded(installation.store, candidates)) || undefined;
  const { done, cannotRun } = await changeInOrder(installation, 'replay', candidates, {
    logAs: 'redrove the DLQ',
    onProgress,
  });
  const { deleted, kept } = await clearDeadLetters(installation);
  return {
    replayed: done,
    toBeSuperseded,
    removed: deleted,
    remaining: kept,
    cannotRun,
    foreign,
    unseen,
    deferred: reported.size - candidates.length,
  };
}

/**
 * A pending delivery with a DLQ message may come from a replay that stopped before it had put the delivery back in its
 * ordering group or enqueued it. Both steps are safe to repeat.
 */
async function finishInterruptedReplay({ store }: Installation, pending: readonly Delivery[]): Promise<void> {
  for (const delivery of pending) await store.orderingGroups.join(delivery);
  await store.queues.enqueue(pending);
}

/** Leaves out each ordered delivery whose group has an older dead delivery that the scan did not see. */
async function withoutOvertaking(
  installation: Installation,
  reported: ReadonlyMap<string, Candidate>,
): Promise<Candidate[]> {
  const all = [...reported.values()];
  if (!all.some(({ group }) => group)) return all;
  const oldestUnseen = new Map<string, string>();
  // The listing is newest first, so the last id that is set for a group is its oldest.
  for await (const delivery of readDeliveries(installation, { state: 'dead' })) {
    const group = orderingGroupOf(delivery);
    if (group && !reported.has(delivery.id)) oldestUnseen.set(group, delivery.id);
  }
  return all.filter(({ id, group }) => !group || id <= (oldestUnseen.get(group) ?? id));
}
