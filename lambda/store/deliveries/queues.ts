import type { Connection } from '../../aws/connection.js';
import { Queue, sqsClient } from '../../aws/queue.js';
import type { Delivery } from '../../model/delivery/delivery.js';
import { progressOf } from '../../model/delivery/job.js';
import type { Resources } from '../../model/deployment/settings.js';
import { UUID } from '../../model/ids.js';
import { isSelfTestName } from '../../model/operations/self-test.js';
import { FORMAT_VERSION } from '../layout.js';

export type { QueueDepth } from '../../aws/queue.js';

/** A queue message holds no state. It only tells the forwarder which delivery to look at. */
export interface DeliveryMessage {
  readonly id: string;
  /**
   * Only a DLQ message has this: the delivery's generation when it died. If someone moves that message back to the
   * queue, a matching generation replays the delivery. The replay raises the generation, so a copy replays nothing.
   */
  readonly generation?: number;
}

/** Returns undefined if the body does not name a delivery. */
export function readDeliveryMessage(body: string): DeliveryMessage | undefined {
  try {
    const { id, generation } = JSON.parse(body);
    if (typeof id !== 'string' || !UUID.test(id)) return undefined;
    return { id, generation: typeof generation === 'number' ? generation : undefined };
  } catch {
    return undefined;
  }
}

/** Returns the name of the self-test that sent this message, or undefined if none did. */
export function readSelfTestMessage(body: string): string | undefined {
  try {
    const { selfTest } = JSON.parse(body);
    return typeof selfTest === 'string' && isSelfTestName(selfTest) ? selfTest : undefined;
  } catch {
    return undefined;
  }
}

/**
 * Writes the gateway's messages to its queue and its dead-letter queue (DLQ). These are standard queues, which keep no
 * order: a message's group is its route only so that SQS is fair to routes. ordering-groups.ts keeps order.
 */
export class Queues {
  readonly queue: Queue;
  private readonly deadLetterQueue: Queue;

  constructor(connection: Connection, resources: Resources) {
    const client = sqsClient(connection);
    this.queue = new Queue(client, resources.queueUrl);
    this.deadLetterQueue = new Queue(client, resources.deadLetterQueueUrl);
  }

  enqueue(deliveries: readonly Pick<Delivery, 'id' | 'route'>[]): Promise<void> {
    return this.queue.sendMany(
      deliveries.map(({ id, route }) => ({ body: { v: FORMAT_VERSION, id, route }, group: route })),
    );
  }

  /** Asks the forwarder to write a receipt for a self-test. */
  sendSelfTestMessage(name: string): Promise<void> {
    return this.queue.send({ body: { v: FORMAT_VERSION, selfTest: name }, group: name });
  }

  /**
   * The code reads only `id` and `generation`. The other fields are for a person who opens the DLQ in the AWS console.
   */
  reportDead(delivery: Delivery): Promise<void> {
    const { id, generation, route, destination, path, reason, attempts, history, settledAt } = delivery;
    const last = history.at(-1);
    const body = {
      v: FORMAT_VERSION,
      id,
      generation,
      route,
      target: `${destination} ${path}`,
      reason,
      failedItems: delivery.job && progressOf(delivery.job, true).failedRange,
      attempts,
      lastAnswer: last && {
        status: last.status,
        meaning: last.meaning,
        error: last.error,
        executionId: last.execution?.id,
      },
      diedAt: new Date(settledAt ?? 0).toISOString(),
      next: `n8n-gate deliveries show ${id}`,
    };
    return this.deadLetterQueue.send({ body, group: route });
  }
}
