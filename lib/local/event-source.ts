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

/**
 * Polls a queue and invokes a function with its messages, as Lambda's event source mapping does. fauxqs has no fair
 * queueing, so this takes all that there is and hands it out a route at a time.
 */
export class EventSource {
  private readonly client: SQSClient;
  private readonly stopping = new AbortController();
  private readonly polling: Promise<void>;
  private readonly byRoute = new Map<string, Message[]>();
  private invocations = 0;

  constructor(
    connection: Connection,
    private readonly queueUrl: string,
    private readonly mapping: MappingProperties,
    private readonly target: LocalFunction,
    private readonly onError: (error: unknown) => void,
  ) {
    this.client = sqsClient(connection, 30 * SECOND);
    this.polling = this.poll();
  }

  async stop(): Promise<void> {
    this.stopping.abort();
    await this.polling;
    this.client.destroy();
  }

  private async poll(): Promise<void> {
    const { signal } = this.stopping;
    const input = {
      QueueUrl: this.queueUrl,
      MaxNumberOfMessages: 10,
      WaitTimeSeconds: 20,
      MessageSystemAttributeNames: ['All' as const],
    };
    while (!signal.aborted) {
      try {
        const { Messages = [] } = await this.client.send(new ReceiveMessageCommand(input), { abortSignal: signal });
        for (const message of Messages) {
          const route = /"route":"([^"]*)"/.exec(message.Body ?? '')?.[1] ?? '';
          const line = this.byRoute.get(route) ?? [];
          line.push(message);
          this.byRoute.set(route, line);
        }
        this.dispatch();
      } catch (error) {
        this.report(error);
        await sleep(100);
      }
    }
  }

  private dispatch(): void {
    while (
      this.byRoute.size > 0 &&
      this.invocations < this.mapping.ScalingConfig.MaximumConcurrency &&
      !this.stopping.signal.aborted
    ) {
      this.invocations += 1;
      this.deliver(this.nextBatch())
        .catch((error: unknown) => this.report(error))
        .finally(() => {
          this.invocations -= 1;
          this.dispatch();
        });
    }
  }

  /** A route that has had its turn goes to the end of the map, where this same loop meets it again. */
  private nextBatch(): Message[] {
    const batch: Message[] = [];
    for (const [route, line] of this.byRoute) {
      this.byRoute.delete(route);
      batch.push(...line.splice(0, 1));
      if (line.length > 0) this.byRoute.set(route, line);
      if (batch.length === this.mapping.BatchSize) break;
    }
    return batch;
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

  private report(error: unknown): void {
    if (!this.stopping.signal.aborted) this.onError(error);
  }
}
