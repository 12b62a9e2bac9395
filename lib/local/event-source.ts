import { setTimeout as sleep } from 'node:timers/promises';
import { DeleteMessageBatchCommand, type Message, ReceiveMessageCommand, type SQSClient } from '@aws-sdk/client-sqs';
import type { SQSBatchResponse } from 'aws-lambda';
import { SECOND } from '../../lambda/model/time.js';
import type { Connection } from '../../lambda/store/connection.js';
import { sqsClient } from '../../lambda/store/queues.js';
import type { LocalFunction } from './local-function.js';

export interface MappingProperties {
  readonly EventSourceArn: string;
  readonly FunctionName: string;
  readonly BatchSize: number;
  readonly ScalingConfig: { readonly MaximumConcurrency: number };
}

/** Polls a queue and invokes a function with its messages, as Lambda's event source mapping does. */
export class EventSource {
  private readonly client: SQSClient;
  private readonly stopping = new AbortController();
  private readonly pollers: Promise<void>[];

  constructor(
    connection: Connection,
    private readonly queueUrl: string,
    private readonly mapping: MappingProperties,
    private readonly target: LocalFunction,
    private readonly onError: (error: unknown) => void,
  ) {
    this.client = sqsClient(connection, 30 * SECOND);
    this.pollers = Array.from({ length: mapping.ScalingConfig.MaximumConcurrency }, () => this.poll());
  }

  async stop(): Promise<void> {
    this.stopping.abort();
    await Promise.all(this.pollers);
    this.client.destroy();
  }

  private async poll(): Promise<void> {
    const { signal } = this.stopping;
    while (!signal.aborted) {
      try {
        const { Messages = [] } = await this.client.send(
          new ReceiveMessageCommand({
            QueueUrl: this.queueUrl,
            MaxNumberOfMessages: this.mapping.BatchSize,
            WaitTimeSeconds: 20,
            MessageSystemAttributeNames: ['All'],
          }),
          { abortSignal: signal },
        );
        if (Messages.length > 0) await this.deliver(Messages);
      } catch (error) {
        if (signal.aborted) return;
        this.onError(error);
        await sleep(100);
      }
    }
  }

  private async deliver(messages: readonly Message[]): Promise<void> {
    const Records = messages.map((message) => ({
      messageId: message.MessageId,
      receiptHandle: message.ReceiptHandle,
      body: message.Body,
      attributes: message.Attributes,
      eventSource: 'aws:sqs',
    }));
    const response = await this.target.invoke<SQSBatchResponse | null>({ Records });
    const kept = new Set(response?.batchItemFailures.map(({ itemIdentifier }) => itemIdentifier));
    const Entries = messages
      .filter(({ MessageId = '' }) => !kept.has(MessageId))
      .map(({ ReceiptHandle }, index) => ({ Id: String(index), ReceiptHandle }));
    if (Entries.length > 0) await this.client.send(new DeleteMessageBatchCommand({ QueueUrl: this.queueUrl, Entries }));
  }
}
