import { SHORT_WAIT } from '../model/back-off.js';
import { type Delivery, isLeased } from '../model/delivery.js';
import { advance, type Next } from './advance.js';
import { hasTime, type Run } from './run.js';

/** The lanes that this instance is working on, and whether another message for each has come meanwhile. */
const driven = new Map<string, { lookAgain: boolean }>();

/**
 * Any message for a lane moves its first delivery on, and then the next. A message whose own delivery must wait is let
 * go, since whoever finishes the one in front goes on to it.
 */
export async function advanceInOrder(own: Delivery, lane: string, run: Run): Promise<Next | undefined> {
  const left = own.state === 'pending' ? undefined : await advance(own, run);
  const other = driven.get(lane);
  if (other) {
    other.lookAgain = true;
    return left;
  }
  const driver = { lookAgain: true };
  driven.set(lane, driver);
  try {
    let next: Next | undefined;
    while (driver.lookAgain && !next) {
      driver.lookAgain = false;
      next = await drive(own, lane, run);
    }
    return next ?? left;
  } finally {
    driven.delete(lane);
  }
}

async function drive(own: Delivery, lane: string, run: Run): Promise<Next | undefined> {
  let waiting = own.state === 'pending' ? own.id : undefined;
  for (let head = await headOf(lane, waiting, run); head; head = await headOf(lane, waiting, run)) {
    const now = Date.now();
    if (!hasTime(run)) return { delivery: head, at: now };
    if (head.id !== own.id && isLeased(head, now)) return undefined;
    // Until the one in front is due, the scheduler has no reason to send this one again.
    if (head.id !== own.id && waiting && head.dueAt > now + SHORT_WAIT) return { delivery: own, at: head.dueAt };
    const next = await advance(head, run);
    // One that only owes a report has finished, and holds nobody up.
    if (next?.delivery.state === 'pending') return next;
    if (head.id === waiting) waiting = undefined;
  }
  return undefined;
}

/** `waiting` is a delivery that is known to be pending, and that may not have joined its lane yet. */
async function headOf(lane: string, waiting: string | undefined, { store }: Run): Promise<Delivery | undefined> {
  const { lanes, deliveries } = store;
  const finished = new Set<string>();
  const ifPending = async (id: string): Promise<Delivery | undefined> => {
    const delivery = finished.has(id) ? undefined : await deliveries.get(id);
    if (delivery?.state === 'pending') return delivery;
    finished.add(id);
    await lanes.leave(lane, id);
    return undefined;
  };
  for (;;) {
    const { current, next } = await lanes.front(lane);
    const running = current && (await ifPending(current));
    if (running) return running;
    const [first] = [next, waiting && !finished.has(waiting) ? waiting : undefined]
      .filter((id) => id !== undefined)
      .sort();
    if (!first && !current) return undefined;
    const head = first ? await ifPending(first) : undefined;
    // After closing the lane it looks once more, for one that joined while the lane was still held.
    if ((head || !first) && (await lanes.pass(lane, current, first)) && head) return head;
  }
}
