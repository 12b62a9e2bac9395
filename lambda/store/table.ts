import { setTimeout as sleep } from 'node:timers/promises';
import {
  type AttributeValue,
  BatchGetItemCommand,
  DeleteItemCommand,
  type DynamoDBClient,
  GetItemCommand,
  PutItemCommand,
  QueryCommand,
  ScanCommand,
  UpdateItemCommand,
} from '@aws-sdk/client-dynamodb';
import { marshall, unmarshall } from '@aws-sdk/util-dynamodb';
import { isNamed } from '../model/errors.js';
import { inBatches } from '../model/parallel.js';
import { Coalescer } from './coalescer.js';
import { FORMAT_VERSION } from './layout.js';

export interface Key {
  readonly pk: string;
  readonly sk: string;
}

/** In expressions, `#name` stands for the attribute `name`, and `:name` for a value. */
export interface Terms {
  readonly values?: Readonly<Record<string, unknown>>;
}

export interface Condition extends Terms {
  readonly when?: string;
}

export interface Query extends Terms {
  readonly where: string;
  readonly index?: string;
  readonly filter?: string;
  readonly select?: string;
  readonly newestFirst?: boolean;
  readonly pageSize?: number;
}

type Attributes = Record<string, AttributeValue>;

/** TTL deletion can lag by days, so an expired item may still be in the table. Needs `:now`, in Unix seconds. */
export const VACANT = 'attribute_not_exists(pk) OR #expiresAt < :now';

const encode = (value: object): Attributes => marshall(value, { removeUndefinedValues: true });

function decode<Item>(attributes: Attributes): Item {
  const item = unmarshall(attributes);
  if (item.v > FORMAT_VERSION) {
    throw new Error(`Item ${item.pk} has format ${item.v}, from a later n8n-gate than this one. Upgrade to read it.`);
  }
  return item as Item;
}

function placeholders(terms: Terms, ...expressions: readonly (string | undefined)[]): object {
  const used = (pattern: RegExp): string[] => expressions.join(' ').match(pattern) ?? [];
  const names = used(/#\w+/g).map((token) => [token, token.slice(1)]);
  const values = used(/:\w+/g).map((token) => [token, terms.values?.[token.slice(1)]]);
  return {
    ExpressionAttributeNames: names.length > 0 ? Object.fromEntries(names) : undefined,
    ExpressionAttributeValues: values.length > 0 ? encode(Object.fromEntries(values)) : undefined,
  };
}

async function unlessRefused<Result>(write: Promise<Result>): Promise<Result | undefined> {
  try {
    return await write;
  } catch (error) {
    if (isNamed(error, 'ConditionalCheckFailedException')) return undefined;
    throw error;
  }
}

/** One DynamoDB table, in plain values. Reads are consistent, and a failed condition is a result, not an error. */
export class Table {
  private readonly reads?: Coalescer<Key, Key[]>;

  /** @param sharesReads Makes `get`s that come together into one call. It needs BatchGetItem. */
  constructor(
    private readonly client: DynamoDBClient,
    private readonly name: string,
    sharesReads: boolean = false,
  ) {
    if (sharesReads) this.reads = new Coalescer((keys) => this.getMany(keys));
  }

  async get<Item>(key: Key): Promise<Item | undefined> {
    if (this.reads)
      return (await this.reads.with(key)).find(({ pk, sk }) => pk === key.pk && sk === key.sk) as Item | undefined;
    const { Item } = await this.client.send(
      new GetItemCommand({ TableName: this.name, Key: encode(key), ConsistentRead: true }),
    );
    return Item && decode<Item>(Item);
  }

  /** Those that exist, in no order. */
  async getMany<Item>(keys: readonly Key[]): Promise<Item[]> {
    const items: Item[] = [];
    // DynamoDB refuses a batch that names a key twice.
    const distinct = [...new Map(keys.map((key) => [`${key.pk} ${key.sk}`, key])).values()];
    for (const batch of inBatches(distinct, 100)) {
      let Keys: Attributes[] = batch.map(encode);
      while (Keys.length > 0) {
        const result = await this.client.send(
          new BatchGetItemCommand({ RequestItems: { [this.name]: { Keys, ConsistentRead: true } } }),
        );
        items.push(...(result.Responses?.[this.name] ?? []).map(decode<Item>));
        Keys = result.UnprocessedKeys?.[this.name]?.Keys ?? [];
        if (Keys.length > 0) await sleep(100);
      }
    }
    return items;
  }

  async put<Item extends Key>(item: Item, condition: Condition = {}): Promise<boolean> {
    const command = new PutItemCommand({
      TableName: this.name,
      Item: encode({ ...item, v: FORMAT_VERSION }),
      ConditionExpression: condition.when,
      ...placeholders(condition, condition.when),
    });
    return (await unlessRefused(this.client.send(command))) !== undefined;
  }

  /** The item as the change left it. Creates it unless the condition says otherwise. */
  async update<Item>(key: Key, change: string, condition: Condition = {}): Promise<Item | undefined> {
    const stamp = 'SET v = if_not_exists(v, :formatVersion)';
    const expression = change.includes('SET ') ? change.replace('SET ', `${stamp}, `) : `${stamp} ${change}`;
    const values = { ...condition.values, formatVersion: FORMAT_VERSION };
    const command = new UpdateItemCommand({
      TableName: this.name,
      Key: encode(key),
      UpdateExpression: expression,
      ConditionExpression: condition.when,
      ReturnValues: 'ALL_NEW',
      ...placeholders({ ...condition, values }, expression, condition.when),
    });
    const result = await unlessRefused(this.client.send(command));
    return result?.Attributes && decode<Item>(result.Attributes);
  }

  async delete(key: Key, condition: Condition = {}): Promise<boolean> {
    const command = new DeleteItemCommand({
      TableName: this.name,
      Key: encode(key),
      ConditionExpression: condition.when,
      ...placeholders(condition, condition.when),
    });
    return (await unlessRefused(this.client.send(command))) !== undefined;
  }

  /** Fetches a page only when the caller has used up the one before. */
  async *query<Item>(query: Query): AsyncGenerator<Item, void> {
    let start: Attributes | undefined;
    do {
      const page = await this.client.send(
        new QueryCommand({
          TableName: this.name,
          IndexName: query.index,
          KeyConditionExpression: query.where,
          FilterExpression: query.filter,
          ProjectionExpression: query.select,
          ScanIndexForward: !query.newestFirst,
          ConsistentRead: !query.index,
          Limit: query.pageSize,
          ExclusiveStartKey: start,
          ...placeholders(query, query.where, query.filter, query.select),
        }),
      );
      yield* (page.Items ?? []).map(decode<Item>);
      start = page.LastEvaluatedKey;
    } while (start);
  }

  /** Reads the whole table. Only local mode does, to recover a data folder; no role on AWS is allowed to. */
  async *scan<Item>(filter: string, terms: Terms): AsyncGenerator<Item, void> {
    let start: Attributes | undefined;
    do {
      const page = await this.client.send(
        new ScanCommand({
          TableName: this.name,
          FilterExpression: filter,
          ExclusiveStartKey: start,
          ...placeholders(terms, filter),
        }),
      );
      yield* (page.Items ?? []).map(decode<Item>);
      start = page.LastEvaluatedKey;
    } while (start);
  }
}

export async function collect<Item>(
  items: AsyncIterable<Item>,
  limit: number = Number.POSITIVE_INFINITY,
): Promise<Item[]> {
  const found: Item[] = [];
  for await (const item of items) if (found.push(item) >= limit) break;
  return found;
}
