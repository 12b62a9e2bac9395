// SQS cannot be browsed, so a scan of the DLQ receives each message, which hides it from other readers.
//
// Invariant: a scan deletes a message only after its caller has handled that message and asked for the deletion. It
// makes every other message that it received visible again when it ends, even after an error. If the process is killed,
// the visibility timeout does that instead.
//
// A long scan can receive a message again after that timeout. It knows the message by its id, and does not pass it to
// the caller twice. The timeout grows with the scan's age, so that most of the messages it has read stay hidden, and it
// reaches the end of a DLQ of any size up to SQS's limit of about 120,000 hidden messages.

import {
  ChangeMessageVisibilityBatchCommand,
  DeleteMessageBatchCommand,
  type Message,
  ReceiveMessageCommand,
  type SQSClient,
} from '@aws-sdk/client-sqs';
import { inBatches, mapLimited } from '../../lambda/async/parallel.js';
import type { Clock } from '../../lambda/async/runtime.js';
import type { Connection } from '../../lambda/aws/connection.js';
import { Queue, sqsClient } from '../../lambda/aws/queue.js';
import type { Resources } from '../../lambda/model/deployment/settings.js';
import { SECOND } from '../../lambda/model/time.js';
import { type DeliveryMessage, readDeliveryMessage } from '../../lambda/store/deliveries/queues.js';

export interface DlqMessage {
  readonly body: string;
  /** The delivery that the message names. It is absent if the message is not one of the gateway's. */
  readonly deliveryRef?: DeliveryMessage;
}

export interface ScanResult {
  readonly deleted: number;
  /** The number of messages that were read and not deleted. */
  readonly kept: number;
}

const MIN_VISIBILITY_TIMEOUT_SECONDS = 60;
/** SQS allows no more. */
const MAX_VISIBILITY_TIMEOUT_SECONDS = 12 * 60 * 60;

function visibilityTimeoutSeconds(scanAge: number): number {
  const age = Math.floor(scanAge / SECOND);
  return Math.min(MIN_VISIBILITY_TIMEOUT_SECONDS + 2 * age, MAX_VISIBILITY_TIMEOUT_SECONDS);
}

/** Scans the DLQ, and reports the depth of both the DLQ and the delivery queue. */
export class DeadLetterQueue {
  private readonly client: SQSClient;

  constructor(
    connection: Connection,
    private readonly resources: Resources,
    private readonly clock: Clock,
  ) {
    this.client = sqsClient(connection, 10 * SECOND);
  }

  /** Returns the approximate number of messages in each queue, including those that are in flight. */
  async depths(): Promise<{ queue: number; deadLetters: number }> {
    const depth = async (url: string): Promise<number> => (await new Queue(this.client, url).depth()).total;
    return { queue: await depth(this.resources.queueUrl), deadLetters: await depth(this.resources.deadLetterQueueUrl) };
  }

  /**
   * Scans the DLQ a batch at a time. `shouldDelete` returns one boolean for each message in the batch. The scan stops
   * when SQS has no more to give, when it has caught up with messages that keep arriving, or once it has seen `limit`.
   */
  async deleteWhere(
    shouldDelete: (messages: readonly DlqMessage[]) => Promise<readonly boolean[]>,
    limit: number = Number.POSITIVE_INFINITY,
  ): Promise<ScanResult> {
    const startedAt = this.clock.now();
    const depthAtStart = (await this.depths()).deadLetters;
    const QueueUrl = this.resources.deadLetterQueueUrl;
    const entries = (handles: readonly string[]): { Id: string; ReceiptHandle: string; VisibilityTimeout: number }[] =>
      handles.map((ReceiptHandle, index) => ({ Id: String(index), ReceiptHandle, VisibilityTimeout: 0 }));
    /** The latest receipt handle of each message that has been received and not deleted, by its message id. */
    const keptHandles = new Map<string, string>();
    let [deleted, emptyReceives, receivesOfNewOnly] = [0, 0, 0];
    try {
      while (keptHandles.size + deleted < limit && receivesOfNewOnly < 2) {
        // Long polling makes SQS query all its servers, and not only a sample of them.
        const { Messages = [] } = await this.client.send(
          new ReceiveMessageCommand({
            QueueUrl,
            MaxNumberOfMessages: 10,
            WaitTimeSeconds: 1,
            MessageSystemAttributeNames: ['SentTimestamp'],
            VisibilityTimeout: visibilityTimeoutSeconds(this.clock.now() - startedAt),
          }),
        );
        const unseen = Messages.filter(({ MessageId = '' }) => !keptHandles.has(MessageId));
        for (const { MessageId = '', ReceiptHandle = '' } of Messages) keptHandles.set(MessageId, ReceiptHandle);
        // One empty receive does not prove that the scan is complete. It takes a second in a row, or a queue depth that
        // the kept messages account for.
        if (Messages.length === 0 && (emptyReceives++ > 0 || (await this.depths()).deadLetters <= keptHandles.size))
          break;
        if (Messages.length > 0) emptyReceives = 0;
        if (unseen.length === 0) continue;
        // The depth is approximate and this machine's clock may be wrong, so both must say that the rest are new.
        const isNew = ({ Attributes }: Message): boolean => Number(Attributes?.SentTimestamp) >= startedAt;
        const isCaughtUp = keptHandles.size + deleted > depthAtStart && unseen.every(isNew);
        receivesOfNewOnly = isCaughtUp ? receivesOfNewOnly + 1 : 0;
        const verdicts = await shouldDelete(
          unseen.map(({ Body = '' }): DlqMessage => ({ body: Body, deliveryRef: readDeliveryMessage(Body) })),
        );
        const toDelete = unseen.filter((_, index) => verdicts[index]);
        if (toDelete.length === 0) continue;
        const { Failed } = await this.client.send(
          new DeleteMessageBatchCommand({
            QueueUrl,
            Entries: entries(toDelete.map(({ ReceiptHandle = '' }) => ReceiptHandle)),
          }),
        );
        if (Failed?.length)
          throw new Error(`SQS would not delete ${Failed.length} messages from the DLQ: ${Failed[0]?.Code}`);
        for (const { MessageId = '' } of toDelete) keptHandles.delete(MessageId);
        deleted += toDelete.length;
      }
    } finally {
      await mapLimited(inBatches([...keptHandles.values()], 10), 5, (batch) =>
        this.client.send(new ChangeMessageVisibilityBatchCommand({ QueueUrl, Entries: entries(batch) })),
      );
    }
    return { deleted, kept: keptHandles.size };
  }
}
