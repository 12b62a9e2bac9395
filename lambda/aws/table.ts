import {
  type AttributeValue,
  BatchGetItemCommand,
  DeleteItemCommand,
  DynamoDBClient,
  GetItemCommand,
  PutItemCommand,
  QueryCommand,
  ScanCommand,
  UpdateItemCommand,
} from '@aws-sdk/client-dynamodb';
import { marshall, unmarshall } from '@aws-sdk/util-dynamodb';
import { BatchLoader } from '../async/batch-loader.js';
import { inBatches } from '../async/parallel.js';
import { type Runtime, sleep } from '../async/runtime.js';
import { isNamed } from '../model/errors.js';
import { type Connection, clientFor, clientOptions } from './connection.js';

export interface Key {
  readonly pk: string;
  readonly sk: string;
}

/** In expressions, `#name` stands for the attribute `name`, and `:name` for a value. */
export interface ExpressionValues {
  readonly values?: Readonly<Record<string, unknown>>;
}

export interface Condition extends ExpressionValues {
  readonly when?: string;
}

export interface Query extends ExpressionValues {
  readonly where: string;
  readonly index?: string;
  readonly filter?: string;
  readonly select?: string;
  readonly newestFirst?: boolean;
  readonly pageSize?: number;
}

type Attributes = Record<string, AttributeValue>;

const encode = (value: object): Attributes => marshall(value, { removeUndefinedValues: true });

function placeholders(terms: ExpressionValues, ...expressions: readonly (string | undefined)[]): object {
  const used = (pattern: RegExp): string[] => expressions.join(' ').match(pattern) ?? [];
  const names = used(/#\w+/g).map((token) => [token, token.slice(1)]);
  const values = used(/:\w+/g).map((token) => [token, terms.values?.[token.slice(1)]]);
  return {
    ExpressionAttributeNames: names.length > 0 ? Object.fromEntries(names) : undefined,
    ExpressionAttributeValues: values.length > 0 ? encode(Object.fromEntries(values)) : undefined,
  };
}

async function unlessConditionFails<Result>(write: Promise<Result>): Promise<Result | undefined> {
  try {
    return await write;
  } catch (error) {
    if (isNamed(error, 'ConditionalCheckFailedException')) return undefined;
    throw error;
  }
}

export function dynamoDbClient(connection: Connection): DynamoDBClient {
  return clientFor(
    connection,
    'dynamodb',
    () => new DynamoDBClient({ ...clientOptions(connection, 'dynamodb'), maxAttempts: 3 }),
  );
}

export interface TableOptions {
  /** An item that is written gets this as its attribute `v`, unless it has its own. */
  readonly formatVersion: number;
  /** An item with a higher `v` is not read. The default is `formatVersion`. */
  readonly highestVersion?: number;
  /** Combines concurrent `get` calls into one. The caller's role then needs BatchGetItem. */
  readonly batchesReads?: boolean;
}

/**
 * One DynamoDB table, read and written in plain JavaScript values. Reads of the table are strongly consistent. A write
 * whose condition fails does not throw: it returns false, or undefined in place of the item.
 */
export class Table {
  private readonly reads?: BatchLoader<Key, Key[]>;

  constructor(
    private readonly client: DynamoDBClient,
    private readonly name: string,
    readonly runtime: Runtime,
    private readonly options: TableOptions,
  ) {
    if (options.batchesReads) this.reads = new BatchLoader((keys) => this.getMany(keys), runtime);
  }

  async get<Item>(key: Key): Promise<Item | undefined> {
    if (this.reads)
      return (await this.reads.load(key)).find(({ pk, sk }) => pk === key.pk && sk === key.sk) as Item | undefined;
    const { Item } = await this.client.send(
      new GetItemCommand({ TableName: this.name, Key: encode(key), ConsistentRead: true }),
    );
    return Item && this.decode<Item>(Item);
  }

  /** Returns the items that exist, in no particular order. */
  async getMany<Item>(keys: readonly Key[]): Promise<Item[]> {
    const items: Item[] = [];
    // DynamoDB refuses a batch that names a key twice.
    const distinct = [...new Map(keys.map((key) => [`${key.pk}\n${key.sk}`, key])).values()];
    for (const batch of inBatches(distinct, 100)) {
      let Keys: Attributes[] = batch.map(encode);
      while (Keys.length > 0) {
        const result = await this.client.send(
          new BatchGetItemCommand({ RequestItems: { [this.name]: { Keys, ConsistentRead: true } } }),
        );
        items.push(...(result.Responses?.[this.name] ?? []).map((item) => this.decode<Item>(item)));
        Keys = result.UnprocessedKeys?.[this.name]?.Keys ?? [];
        if (Keys.length > 0) await sleep(100, this.runtime);
      }
    }
    return items;
  }

  async put<Item extends Key>(item: Item & { readonly v?: number }, condition: Condition = {}): Promise<boolean> {
    const command = new PutItemCommand({
      TableName: this.name,
      Item: encode({ ...item, v: item.v ?? this.options.formatVersion }),
      ConditionExpression: condition.when,
      ...placeholders(condition, condition.when),
    });
    return (await unlessConditionFails(this.client.send(command))) !== undefined;
  }

  /** Returns the item as it is after the update. A missing item is created, unless the condition forbids that. */
  async update<Item>(key: Key, change: string, condition: Condition = {}): Promise<Item | undefined> {
    const stamp = 'SET v = if_not_exists(v, :formatVersion)';
    const expression = change.includes('SET ') ? change.replace('SET ', `${stamp}, `) : `${stamp} ${change}`;
    const values = { ...condition.values, formatVersion: this.options.formatVersion };
    const command = new UpdateItemCommand({
      TableName: this.name,
      Key: encode(key),
      UpdateExpression: expression,
      ConditionExpression: condition.when,
      ReturnValues: 'ALL_NEW',
      ...placeholders({ ...condition, values }, expression, condition.when),
    });
    const result = await unlessConditionFails(this.client.send(command));
    return result?.Attributes && this.decode<Item>(result.Attributes);
  }

  async delete(key: Key, condition: Condition = {}): Promise<boolean> {
    const command = new DeleteItemCommand({
      TableName: this.name,
      Key: encode(key),
      ConditionExpression: condition.when,
      ...placeholders(condition, condition.when),
    });
    return (await unlessConditionFails(this.client.send(command))) !== undefined;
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
      yield* (page.Items ?? []).map((item) => this.decode<Item>(item));
      start = page.LastEvaluatedKey;
    } while (start);
  }

  /**
   * Returns the distinct partition keys of an index whose sort key is the table's, without reading its partitions
   * through. Each page of the scan starts after `lastSortKey` in the partition where the page before it ended.
   */
  async partitionsOf(index: string, partitionKey: string, lastSortKey: string): Promise<string[]> {
    const found = new Set<string>();
    let start: Attributes | undefined;
    do {
      const select = `#${partitionKey}`;
      const page = await this.client.send(
        new ScanCommand({
          TableName: this.name,
          IndexName: index,
          ProjectionExpression: select,
          Limit: 50,
          ExclusiveStartKey: start,
          ...placeholders({}, select),
        }),
      );
      for (const item of page.Items ?? []) found.add(unmarshall(item)[partitionKey]);
      start = page.LastEvaluatedKey && { ...page.LastEvaluatedKey, sk: { S: lastSortKey } };
    } while (start);
    return [...found];
  }

  /** Reads the whole table. Only local mode does this, to recover a data folder, and no role on AWS is allowed to. */
  async *scan<Item>(filter: string, terms: ExpressionValues): AsyncGenerator<Item, void> {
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
      yield* (page.Items ?? []).map((item) => this.decode<Item>(item));
      start = page.LastEvaluatedKey;
    } while (start);
  }

  private decode<Item>(attributes: Attributes): Item {
    const item = unmarshall(attributes);
    if (item.v > (this.options.highestVersion ?? this.options.formatVersion)) {
      throw new Error(`Item ${item.pk} has format ${item.v}, from a later n8n-gate than this one. Upgrade to read it.`);
    }
    return item as Item;
  }
}
