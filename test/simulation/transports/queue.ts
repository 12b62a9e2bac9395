import { FairOrder } from './fair-order.js';
import { Heap, heapNode } from './heap.js';
import { refusal, unsupported } from './refusal.js';

const SECOND = 1000;
const MAX_BATCH_SIZE = 10;
const MAX_DELAY_SECONDS = 15 * 60;
const MAX_VISIBILITY_SECONDS = 12 * 60 * 60;

function checkRange(name, value, min, max) {
  if (!Number.isInteger(value) || value < min || value > max)
    throw refusal('InvalidParameterValue', `${name} must be a whole number from ${min} to ${max}, not ${value}`);
  return value;
}

const emptyContents = () => ({
  messages: new Map(),
  order: new FairOrder(),
  /** The messages that are in flight or delayed, by the time at which they become visible. */
  hidden: new Heap(),
});

/** One entry's refusal does not stop the others. */
function eachEntry(entries, act) {
  if (entries.length === 0) throw refusal('EmptyBatchRequest', 'A batch needs at least one entry');
  if (entries.length > MAX_BATCH_SIZE) throw refusal('TooManyEntriesInBatchRequest', 'A batch takes up to 10 entries');
  if (new Set(entries.map(({ Id }) => Id)).size < entries.length)
    throw refusal('BatchEntryIdsNotDistinct', 'Two entries have the same Id');
  const output = { Successful: [], Failed: [] };
  for (const entry of entries) {
    try {
      output.Successful.push({ Id: entry.Id, ...act(entry) });
    } catch (error) {
      output.Failed.push({ Id: entry.Id, SenderFault: true, Code: error.name, Message: error.message });
    }
  }
  return output;
}

/**
 * SQS's standard queues in memory. They never duplicate, lose or expire a message. A receipt handle is stale once its
 * message has been received again. Until then it can delete the message, even after the visibility timeout.
 */
export class FakeSqs {
  /** `(url)` is called after a send, a visibility change, or a move into that dead-letter queue. */
  onChange;

  #queues = new Map();
  #now;
  #sequence = 0;

  constructor({ now }) {
    this.#now = now;
  }

  createQueue(url, { visibilityTimeout = 30 * SECOND, maxReceiveCount, deadLetterUrl } = {}) {
    const settings = { url, visibilityTimeout, maxReceiveCount, deadLetterUrl };
    this.#queues.set(url, { ...settings, ...emptyContents(), sent: 0, received: 0 });
  }

  /**
   * Returns the earliest time at which a message is visible, or Infinity if the queue is empty. As on SQS, it is a
   * receive that moves a message to the dead-letter queue, so a receive at this time can do that and return nothing.
   */
  nextVisibleAt(url) {
    const { order, hidden } = this.#queue(url);
    return order.visible > 0 ? this.#now() : (hidden.top?.priority ?? Number.POSITIVE_INFINITY);
  }

  /** Returns the parsed body of every message, hidden ones too. */
  messages(url) {
    return Array.from(this.#queue(url).messages.values(), ({ body }) => JSON.parse(body));
  }

  /** As in SQS's metrics, a message that the redrive policy moves does not count as sent. */
  counts(url) {
    const { sent, received } = this.#queue(url);
    return { sent, received };
  }

  handle(operation, input) {
    const queue = this.#queue(input.QueueUrl);
    switch (operation) {
      case 'SendMessage':
        return this.#announce(queue, this.#send(queue, input));
      case 'SendMessageBatch':
        return this.#announce(
          queue,
          eachEntry(input.Entries, (entry) => this.#send(queue, entry)),
        );
      case 'ReceiveMessage':
        return this.#receive(queue, input);
      case 'DeleteMessage':
        return this.#delete(queue, input);
      case 'DeleteMessageBatch':
        return eachEntry(input.Entries, (entry) => this.#delete(queue, entry));
      case 'ChangeMessageVisibility':
        return this.#announce(queue, this.#changeVisibility(queue, input));
      case 'ChangeMessageVisibilityBatch':
        return this.#announce(
          queue,
          eachEntry(input.Entries, (entry) => this.#changeVisibility(queue, entry)),
        );
      case 'GetQueueAttributes':
        return {
          Attributes: {
            ApproximateNumberOfMessages: String(queue.order.visible),
            ApproximateNumberOfMessagesNotVisible: String(queue.order.inFlight),
          },
        };
      case 'PurgeQueue':
        Object.assign(queue, emptyContents());
        return {};
      default:
        throw unsupported(`SQS's ${operation}`);
    }
  }

  /** Returns a queue as it is now. There are no timers, so this is where hidden messages become visible. */
  #queue(url) {
    const queue = this.#queues.get(url);
    if (!queue) throw refusal('QueueDoesNotExist', `Queue ${url} does not exist`);
    const now = this.#now();
    for (let node = queue.hidden.top; node && node.priority <= now; node = queue.hidden.top) {
      this.#unhide(queue, node.value, node.priority);
      queue.order.add(node.value);
    }
    return queue;
  }

  #announce(queue, output) {
    this.onChange?.(queue.url);
    return output;
  }

  #hide(queue, message, duration) {
    message.timer ??= heapNode(message);
    queue.hidden.set(message.timer, this.#now() + duration, this.#sequence++);
  }

  #unhide(queue, message, at) {
    queue.hidden.remove(message.timer);
    if (message.takenAt !== undefined) queue.order.land(message, message.takenAt, at);
    message.takenAt = undefined;
  }

  #send(queue, { MessageBody, MessageGroupId = '', DelaySeconds = 0 }) {
    if (!MessageBody) throw refusal('MissingParameter', 'A message needs a body');
    checkRange('DelaySeconds', DelaySeconds, 0, MAX_DELAY_SECONDS);
    const message = {
      id: `m${this.#sequence++}`,
      body: MessageBody,
      group: MessageGroupId,
      sentAt: this.#now(),
      receiveCount: 0,
      receiptHandle: undefined,
      takenAt: undefined,
      timer: undefined,
      arrival: 0,
      previous: undefined,
      next: undefined,
    };
    queue.messages.set(message.id, message);
    if (DelaySeconds > 0) this.#hide(queue, message, DelaySeconds * SECOND);
    else queue.order.add(message);
    queue.sent++;
    return { MessageId: message.id };
  }

  #receive(queue, { MaxNumberOfMessages = 1, VisibilityTimeout }) {
    checkRange('MaxNumberOfMessages', MaxNumberOfMessages, 1, MAX_BATCH_SIZE);
    const timeout =
      VisibilityTimeout === undefined
        ? queue.visibilityTimeout
        : checkRange('VisibilityTimeout', VisibilityTimeout, 0, MAX_VISIBILITY_SECONDS) * SECOND;
    const Messages = [];
    let hasMovedAny = false;
    queue.order.detectNoisyGroups(this.#now());
    while (Messages.length < MaxNumberOfMessages && queue.order.visible > 0) {
      const message = queue.order.peek();
      if (queue.deadLetterUrl && message.receiveCount >= queue.maxReceiveCount) {
        this.#moveToDeadLetters(queue, message);
        hasMovedAny = true;
      } else {
        Messages.push(this.#handOut(queue, message, timeout));
      }
    }
    if (hasMovedAny) this.onChange?.(queue.deadLetterUrl);
    return Messages.length > 0 ? { Messages } : {};
  }

  #handOut(queue, message, timeout) {
    queue.order.take(message);
    queue.received++;
    message.receiveCount++;
    message.receiptHandle = `${message.id}/${message.receiveCount}`;
    message.takenAt = this.#now();
    this.#hide(queue, message, timeout);
    const Attributes = {
      ApproximateReceiveCount: String(message.receiveCount),
      SentTimestamp: String(Math.floor(message.sentAt)),
    };
    if (message.group) Attributes.MessageGroupId = message.group;
    return { MessageId: message.id, ReceiptHandle: message.receiptHandle, Body: message.body, Attributes };
  }

  /** The message keeps its id, its SentTimestamp and its receive count. */
  #moveToDeadLetters(queue, message) {
    const deadLetters = this.#queue(queue.deadLetterUrl);
    this.#discard(queue, message);
    message.receiptHandle = undefined;
    deadLetters.messages.set(message.id, message);
    deadLetters.order.add(message);
  }

  #discard(queue, message) {
    if (message.takenAt === undefined) queue.order.remove(message);
    else this.#unhide(queue, message, this.#now());
    queue.order.departed(message);
    queue.messages.delete(message.id);
  }

  /** Returns undefined if the handle is stale. */
  #messageFor(queue, handle) {
    const message = queue.messages.get(handle.slice(0, handle.indexOf('/')));
    return message?.receiptHandle === handle ? message : undefined;
  }

  #delete(queue, { ReceiptHandle }) {
    const message = this.#messageFor(queue, ReceiptHandle);
    if (message) this.#discard(queue, message);
    return {};
  }

  #changeVisibility(queue, { ReceiptHandle, VisibilityTimeout }) {
    const message = this.#messageFor(queue, ReceiptHandle);
    if (message?.takenAt === undefined) throw refusal('MessageNotInflight', 'The message is not in flight');
    // SQS counts its limit of 12 hours from the receive.
    const secondsLeft = Math.floor(MAX_VISIBILITY_SECONDS - (this.#now() - message.takenAt) / SECOND);
    this.#hide(queue, message, checkRange('VisibilityTimeout', VisibilityTimeout, 0, secondsLeft) * SECOND);
    return {};
  }
}
