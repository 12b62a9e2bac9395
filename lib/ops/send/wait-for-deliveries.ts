// Waits for new deliveries for as long as someone at a terminal would want to. A delivery can stay pending for days, so
// the wait also ends at the first sign that it will take long.

import { setTimeout as sleep } from 'node:timers/promises';
import { asSent } from '../../../lambda/model/burst/batch.js';
import { type Delivery, executionOf } from '../../../lambda/model/delivery/delivery.js';
import { phaseOf } from '../../../lambda/model/delivery/phase.js';
import { isFailed } from '../../../lambda/model/n8n/execution.js';
import { OUTCOMES } from '../../../lambda/model/n8n/response-meaning.js';
import { MINUTE, SECOND } from '../../../lambda/model/time.js';
import { burstWaitOf } from '../../../lambda/store/flow/burst-waits.js';
import type { Installation } from '../connect/installation.js';
import { type DeliveryDetail, showDelivery } from '../find/deliveries.js';

const POLL_INTERVAL = SECOND / 4;
/** How long a delivery may wait for a concurrency slot, or behind an earlier event. */
const MAX_IDLE_TIME = 20 * SECOND;
/** A burst that ends later than this is not waited for. */
const MAX_BURST_WAIT = MINUTE;
/** This is longer than any destination's timeout. */
const MAX_WAIT = 15 * MINUTE;

/** Whether the delivery has failed once, or is held by an open circuit, a Wait node or a problem with n8n's API. */
function isHeldUp(delivery: Delivery): boolean {
  const { awaiting, history, stage } = delivery;
  const status = executionOf(delivery)?.status;
  if (awaiting) return awaiting.problem !== undefined || status === 'waiting';
  const last = history.at(-1);
  return last ? OUTCOMES[last.meaning] !== 'delivered' || isFailed(status) : stage === 'parked';
}

async function waitForDelivery(installation: Installation, id: string): Promise<DeliveryDetail> {
  const { deliveries, pauses } = installation.store;
  const deadline = Date.now() + MAX_WAIT;
  let activeAt = Date.now();
  let attempts = 0;
  while (Date.now() < Math.min(deadline, activeAt + MAX_IDLE_TIME)) {
    const stored = await deliveries.get(id);
    if (stored?.state !== 'pending') break;
    const wait = await burstWaitOf(installation.store, stored);
    const delivery = asSent(stored, wait?.leader);
    if (isHeldUp(delivery) || (wait?.isOpen && wait.endsAt > Date.now() + MAX_BURST_WAIT)) break;
    const isRunning = ['leased', 'running'].includes(phaseOf(delivery, Date.now()).kind);
    if (!isRunning && (await pauses.isPaused(delivery))) break;
    if (isRunning || wait?.isOpen || delivery.attempts > attempts) activeAt = Date.now();
    attempts = delivery.attempts;
    await sleep(POLL_INTERVAL);
  }
  return showDelivery(installation, id);
}

/** Returns each delivery as it was when its wait ended. The `advice` of one that is still pending says why. */
export function waitForDeliveries(installation: Installation, ids: readonly string[]): Promise<DeliveryDetail[]> {
  return Promise.all(ids.map((id) => waitForDelivery(installation, id)));
}
