import { RESOURCES } from './resources.js';

const QueueUrl = RESOURCES.queueUrl;
const BETWEEN_BATCHES = 10;

const recordOf = ({ MessageId, ReceiptHandle, Body, Attributes }) => ({
  messageId: MessageId,
  receiptHandle: ReceiptHandle,
  body: Body,
  attributes: Attributes,
});

/** Lambda's poller, which invokes the forwarder with batches of the queue's messages. */
export class EventSource {
  /** The number of batches that are being worked on. */
  active = 0;
  #isEnabled = true;
  #pollAt = Number.POSITIVE_INFINITY;
  #cancelPoll;

  constructor(world) {
    this.world = world;
    world.sqs.onChange = (url) => url === QueueUrl && this.#planPoll();
  }

  set enabled(isEnabled) {
    this.#isEnabled = isEnabled;
    this.#planPoll();
  }

  get isSaturated() {
    return this.active >= this.world.engine.settings.limits.forwarders;
  }

  #planPoll() {
    const { clock, sqs } = this.world;
    if (!this.#isEnabled || this.isSaturated || this.#pollAt <= clock.now + 2) return;
    const at = Math.max(sqs.nextVisibleAt(QueueUrl) ?? Number.POSITIVE_INFINITY, clock.now + 2);
    if (at >= this.#pollAt) return;
    this.#cancelPoll?.();
    this.#pollAt = at;
    this.#cancelPoll = clock.after(at - clock.now, () => this.#poll());
  }

  #poll() {
    const input = { QueueUrl, MaxNumberOfMessages: 10, MessageSystemAttributeNames: ['All'] };
    const { Messages } = this.#isEnabled ? this.world.sqs.handle('ReceiveMessage', input) : {};
    if (Messages?.length) void this.#deliver(Messages.map(recordOf));
    this.#pollAt = Number.POSITIVE_INFINITY;
    this.#planPoll();
  }

  async #deliver(Records) {
    const { clock, sqs, functions } = this.world;
    this.active += 1;
    const { value } = await functions.forwarder.invoke((code, remaining) => code.forward({ Records }, remaining));
    const kept = new Set(value?.batchItemFailures.map(({ itemIdentifier }) => itemIdentifier));
    // If the invocation failed, every message stays hidden until its visibility timeout.
    for (const { messageId, receiptHandle } of value ? Records : [])
      if (!kept.has(messageId)) sqs.handle('DeleteMessage', { QueueUrl, ReceiptHandle: receiptHandle });
    clock.after(BETWEEN_BATCHES, () => {
      this.active -= 1;
      this.#planPoll();
    });
  }
}
