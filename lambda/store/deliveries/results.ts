// Workflows' answers, for the deliveries whose senders want one.
//
// Invariant: an answer reaches the sender by exactly one channel. The forwarder, when it finishes, and the verifier,
// when it stops waiting, can race. Each of them proposes a channel in its write, and the first proposal stands.
import type { Key, Table } from '../../aws/table.js';
import type { Attempt, Delivery } from '../../model/delivery/delivery.js';
import type { Reply } from '../../model/http/reply.js';
import type { WorkflowResult } from '../../model/n8n/workflow-result.js';
import { DAY, unixSeconds } from '../../model/time.js';
import type { BodyStore, StoredBody } from '../events/bodies.js';

/** `reply` is the reply to the sender's own request. `later` is a follow-up to Slack, or the job's status URL. */
export type AnswerChannel = 'reply' | 'later';

interface ResultItem {
  /** The channel. */
  readonly way: AnswerChannel;
  /** The result, once the forwarder has stored it. It has either `reply` or `failure`. */
  readonly kept?: {
    readonly attempt?: Attempt;
    readonly failure?: string;
    readonly reply?: Omit<Reply, 'body'> & { readonly body: StoredBody };
  };
}

export interface StoredResult {
  readonly channel: AnswerChannel;
  /** This is absent until the delivery has finished. */
  readonly result?: WorkflowResult;
  /** The attempt that gave the result. */
  readonly attempt?: Attempt;
}

const keyOf = (deliveryId: string): Key => ({ pk: `result#${deliveryId}`, sk: '-' });

export class ResultStore {
  constructor(
    private readonly table: Table,
    private readonly bodies: BodyStore,
    private readonly retentionDays: number,
  ) {}

  /** Stores a result and proposes a channel. Returns the channel that stands. */
  async put(
    delivery: Delivery,
    result: WorkflowResult,
    attempt: Attempt | undefined,
    channel: AnswerChannel,
  ): Promise<AnswerChannel> {
    const outcome =
      result.kind === 'reply'
        ? { reply: { ...result.reply, body: await this.bodies.put(`results/${delivery.id}`, result.reply.body) } }
        : { failure: result.message };
    return (await this.propose(delivery.id, channel, { attempt, ...outcome })).way;
  }

  /** Proposes `later`, because the verifier has stopped waiting. Returns the result too, if that was stored first. */
  async stopWaiting(deliveryId: string): Promise<StoredResult> {
    return this.fromItem(await this.propose(deliveryId, 'later'));
  }

  async get(deliveryId: string): Promise<StoredResult | undefined> {
    const item = await this.table.get<ResultItem>(keyOf(deliveryId));
    return item && this.fromItem(item);
  }

  private async propose(deliveryId: string, way: AnswerChannel, kept?: ResultItem['kept']): Promise<ResultItem> {
    const expiresAt = unixSeconds(this.table.runtime.now() + this.retentionDays * DAY);
    const change = `SET #way = if_not_exists(#way, :way), #expiresAt = :expiresAt${kept ? ', #kept = :kept' : ''}`;
    const item = await this.table.update<ResultItem>(keyOf(deliveryId), change, { values: { kept, way, expiresAt } });
    return item ?? { way };
  }

  private async fromItem({ way: channel, kept }: ResultItem): Promise<StoredResult> {
    if (!kept) return { channel };
    const body = kept.reply && (await this.bodies.get(kept.reply.body));
    const result: WorkflowResult =
      kept.reply && body
        ? { kind: 'reply', reply: { ...kept.reply, body } }
        : { kind: 'failure', message: kept.failure ?? 'The answer has expired.' };
    return { channel, result, attempt: kept.attempt };
  }
}
