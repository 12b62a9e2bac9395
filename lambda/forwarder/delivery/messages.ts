// Handles a batch of queue messages. Each message names a delivery, which is advanced as far as it can go.
//
// The forwarder never sends to its own queue, because Lambda's loop detection would stop the chain after about 16 hops.
// To come back to a delivery soon, it keeps the message and changes its visibility. For a longer wait it deletes the
// message, and the scheduler sends a new one.

import type { SQSBatchResponse, SQSEvent, SQSRecord } from 'aws-lambda';
import { sleep } from '../../async/runtime.js';
import { MAX_IN_QUEUE_WAIT, waitAfterNotRun, waitForOwnBacklog } from '../../model/delivery/back-off.js';
import { type Delivery, orderingGroupOf, repairTime } from '../../model/delivery/delivery.js';
import { describeError } from '../../model/errors.js';
import { SECOND } from '../../model/time.js';
import { commit } from '../../store/deliveries/commit.js';
import { type DeliveryMessage, readDeliveryMessage, readSelfTestMessage } from '../../store/deliveries/queues.js';
import { log } from '../../telemetry/log.js';
import type { ForwarderContext } from '../context.js';
import { advance } from './advance.js';
import { advanceGroup } from './advance-group.js';

/** This is under the queue's own limit, so waiting alone never makes SQS move a message to the DLQ. */
const MAX_RECEIVES = 900;
/** The verifier writes a delivery and sends its message at the same time, so the message can arrive first. */
const RECEIVES_BEFORE_DELIVERY_EXISTS = 5;

/** What to do with a queue message. A message that is kept comes back after `wait` ms. */
type MessageAction = { readonly kind: 'delete' } | { readonly kind: 'keep'; readonly wait: number };

const DELETE: MessageAction = { kind: 'delete' };
const keepFor = (wait: number): MessageAction => ({ kind: 'keep', wait });

export async function handleMessages(event: SQSEvent, context: ForwarderContext): Promise<SQSBatchResponse> {
  const actions = await Promise.all(event.Records.map((record) => handleRecord(record, context)));
  // Lambda deletes every message that is not reported as a failure.
  const kept = event.Records.filter((_, index) => actions[index]?.kind === 'keep');
  return { batchItemFailures: kept.map(({ messageId }) => ({ itemIdentifier: messageId })) };
}

async function handleRecord(record: SQSRecord, context: ForwarderContext): Promise<MessageAction> {
  const message = readDeliveryMessage(record.body);
  if (!message) {
    await handleOtherMessage(record, context);
    return DELETE;
  }
  const receives = Number(record.attributes.ApproximateReceiveCount);
  const action = await handleDelivery(message, receives, context).catch((error: unknown) => {
    log.error('could not work on a delivery; it will be tried again', {
      deliveryId: message.id,
      error: describeError(error),
    });
    // The scheduler replaces an ordinary message. A message from the DLQ is the only request for its replay, so it
    // stays.
    const isReplaceable = message.generation === undefined;
    return receives >= MAX_RECEIVES && isReplaceable
      ? DELETE
      : keepFor(Math.min(MAX_IN_QUEUE_WAIT, waitAfterNotRun(receives, context.store.runtime.random())));
  });
  if (action.kind === 'keep') {
    await context.store.queues.queue.changeVisibility(record.receiptHandle, action.wait).catch((error: unknown) => {
      log.warn('could not shorten a wait; the scheduler will', { deliveryId: message.id, error: describeError(error) });
    });
  }
  return action;
}

/** A message that names no delivery is never tried again, so it cannot reach the DLQ and set off its alarm. */
async function handleOtherMessage({ body, messageId }: SQSRecord, { store }: ForwarderContext): Promise<void> {
  const selfTest = readSelfTestMessage(body);
  if (!selfTest) return log.warn('dropped a queue message that names no delivery', { messageId });
  await store.selfTests
    .writeReceipt(selfTest)
    .catch((error: unknown) => log.warn("could not write a self-test's receipt", { error: describeError(error) }));
}

async function handleDelivery(
  message: DeliveryMessage,
  receives: number,
  context: ForwarderContext,
): Promise<MessageAction> {
  const { store, now } = context;
  // It is read a second time in case the message has arrived just before the delivery was written.
  const read = (): Promise<Delivery | undefined> => store.deliveries.get(message.id);
  const found = (await read()) ?? (await sleep(50, store.runtime).then(read));
  if (!found) return receives < RECEIVES_BEFORE_DELIVERY_EXISTS ? keepFor(SECOND) : DELETE;
  const isRedrive = found.state === 'dead' && found.generation === message.generation;
  const named = isRedrive ? (await commit(store, found, { kind: 'replayed' }))?.delivery : found;
  if (!named) return keepFor(SECOND);

  const group = orderingGroupOf(named);
  const result = await (group ? advanceGroup(named, group, receives === 1, context) : advance(named, context));
  if (result.kind !== 'retry') return DELETE;
  const { delivery, at } = result;
  const wait = result.backsOff ? waitForOwnBacklog(receives, store.runtime.random()) : at - now();
  if (wait <= MAX_IN_QUEUE_WAIT && receives < MAX_RECEIVES) {
    // This message now stands for that member of its group, so the scheduler must replace the message if it is lost.
    if (delivery.stage === 'behind')
      await store.backlog.move(delivery, 'queued', repairTime(now() + wait, store.settings));
    return keepFor(wait);
  }
  const stage = delivery.stage === 'queued' || delivery.stage === 'behind' ? 'parked' : delivery.stage;
  if (stage !== delivery.stage || delivery.wakeAt > at) await store.backlog.move(delivery, stage, at);
  return DELETE;
}
