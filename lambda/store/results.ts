import type { Attempt, Delivery } from '../model/delivery.js';
import type { Reply } from '../model/reply.js';
import type { Result } from '../model/result.js';
import { DAY, unixSeconds } from '../model/time.js';
import type { BodyStore, StoredBody } from './bodies.js';
import type { Key, Table } from './table.js';

/** How a result gets to the sender: as the reply to its request, or some time after that. */
export type Way = 'reply' | 'later';

interface ResultItem {
  readonly way: Way;
  readonly kept?: {
    readonly attempt?: Attempt;
    readonly failure?: string;
    readonly reply?: Omit<Reply, 'body'> & { readonly body: StoredBody };
  };
}

export interface StoredResult {
  readonly way: Way;
  readonly result?: Result;
  /** The attempt that gave the result. */
  readonly attempt?: Attempt;
}

const keyOf = (deliveryId: string): Key => ({ pk: `result#${deliveryId}`, sk: '-' });

/**
 * Workflows' answers, for the deliveries whose senders want one. The forwarder, finishing, and the verifier, giving
 * up, each propose a way, and the first stands. So an answer goes exactly one way.
 */
export class ResultStore {
  constructor(
    private readonly table: Table,
    private readonly bodies: BodyStore,
    private readonly retentionDays: number,
  ) {}

  async put(delivery: Delivery, result: Result, attempt: Attempt | undefined, way: Way): Promise<Way> {
    const { reply, failure } = result;
    const kept = {
      attempt,
      failure,
      reply: reply && { ...reply, body: await this.bodies.put(`results/${delivery.id}`, reply.body) },
    };
    return (await this.propose(delivery.id, way, ', #kept = :kept', { kept })).way;
  }

  /** Says that the sender has stopped waiting. If the result got in first, here it is. */
  async stopWaiting(deliveryId: string): Promise<StoredResult> {
    return this.open(await this.propose(deliveryId, 'later', '', {}));
  }

  async get(deliveryId: string): Promise<StoredResult | undefined> {
    const item = await this.table.get<ResultItem>(keyOf(deliveryId));
    return item && this.open(item);
  }

  private async propose(deliveryId: string, way: Way, also: string, values: object): Promise<ResultItem> {
    const expiresAt = unixSeconds(Date.now() + this.retentionDays * DAY);
    const change = `SET #way = if_not_exists(#way, :way), #expiresAt = :expiresAt${also}`;
    return (
      (await this.table.update<ResultItem>(keyOf(deliveryId), change, { values: { ...values, way, expiresAt } })) ?? {
        way,
      }
    );
  }

  private async open({ way, kept }: ResultItem): Promise<StoredResult> {
    if (!kept) return { way };
    const body = kept.reply && (await this.bodies.get(kept.reply.body));
    const result =
      kept.reply && body ? { reply: { ...kept.reply, body } } : { failure: kept.failure ?? 'The answer has expired.' };
    return { way, result, attempt: kept.attempt };
  }
}
