import { attributeSize, equal, itemSize } from './attribute-values.js';
import { expressionsOf } from './expressions.js';
import { Partitions, precedes } from './partitions.js';
import { invalid, refusal, unsupported } from './refusal.js';

const KB = 1024;
const MAX_ITEM_SIZE = 400 * KB;
const MAX_PAGE_SIZE = 1024 * KB;
const MAX_BATCH_KEYS = 100;
const NO_ITEM = Object.freeze(Object.create(null));

const writeUnits = (a, b) => Math.max(1, Math.ceil(Math.max(a?.size ?? 0, b?.size ?? 0) / KB));
const readUnits = (size, request) => Math.max(1, Math.ceil(size / (4 * KB))) * (request.ConsistentRead ? 1 : 0.5);

const never = () => false;

/** For each operator of a key condition, the tests for a sort key that is below the range and for one that is above. */
const RANGES = {
  '=': (value) => [(sk) => sk < value, (sk) => sk > value],
  '<': (value) => [never, (sk) => sk >= value],
  '<=': (value) => [never, (sk) => sk > value],
  '>': (value) => [(sk) => sk <= value, never],
  '>=': (value) => [(sk) => sk < value, never],
  BETWEEN(low, high) {
    if (low > high) throw invalid('BETWEEN requires the upper bound to be at least the lower bound');
    return [(sk) => sk < low, (sk) => sk > high];
  },
  begins_with: (start) => [(sk) => sk < start, (sk) => sk > start && !sk.startsWith(start)],
};

function keyText(value) {
  if (!value?.S) throw invalid('A key attribute must be a string that is not empty');
  return value.S;
}

function entryOf(item, size, partitionKey = 'pk') {
  return { partition: keyText(item[partitionKey]), pk: keyText(item.pk), sk: keyText(item.sk), item, size };
}

/** Returns an entry that serves only to look up the stored entry with the same key. */
function keyOf(key, partitionKey = 'pk') {
  if (Object.keys(key).length !== (partitionKey === 'pk' ? 2 : 3)) throw invalid('The key does not match the schema');
  return entryOf(key, 0, partitionKey);
}

function pick(item, names) {
  const picked = {};
  for (const name of names) if (item[name]) picked[name] = item[name];
  return picked;
}

function indexEntryOf(index, entry) {
  if (!entry?.item[index.partitionKey]) return undefined;
  const item = pick(entry.item, index.attributes);
  return entryOf(item, itemSize(item), index.partitionKey);
}

function changesIndex({ partitionKey, attributes }, before = NO_ITEM, after = NO_ITEM) {
  if (!before[partitionKey] && !after[partitionKey]) return false;
  return attributes.some((name) => before[name] !== after[name] && !equal(before[name], after[name]));
}

function targetsOf(actions, request) {
  const names = actions.map(({ name }) => name(request));
  for (const [position, name] of names.entries()) {
    if (name === 'pk' || name === 'sk') throw invalid(`Cannot update attribute ${name}, which is part of the key`);
    if (names.indexOf(name) !== position) throw invalid(`Two document paths overlap with each other: ${name}`);
  }
  return names;
}

/** Every action reads the item as it was before the update. */
function updated(entry, actions, names, request) {
  let item = { ...entry.item };
  let { size } = entry;
  let hasRemovals = false;
  for (const [position, name] of names.entries()) {
    const [old, value] = [entry.item[name], actions[position].result(entry.item, request)];
    if (value === old) continue;
    size += attributeSize(name, value) - attributeSize(name, old);
    item[name] = value;
    hasRemovals ||= value === undefined;
  }
  // V8 handles an object more slowly after a `delete`, so the remaining attributes are copied instead.
  if (hasRemovals) item = pick(item, Object.keys(item));
  return entryOf(item, size);
}

function keyRangeOf(keyTerms, partitionKey, request) {
  const termOn = (attribute) => keyTerms?.find(({ name }) => name(request) === attribute);
  const textsOf = ({ operands }) => operands.map((operand) => keyText(operand(NO_ITEM, request)));
  const [partitionTerm, sortTerm] = [termOn(partitionKey), termOn('sk')];
  if (partitionTerm?.operator !== '=' || keyTerms.length !== (sortTerm ? 2 : 1))
    throw invalid('The key condition does not match the schema');
  const [isBelow, isAbove] = sortTerm ? RANGES[sortTerm.operator](...textsOf(sortTerm)) : [never, never];
  return { partition: textsOf(partitionTerm)[0], isBelow, isAbove };
}

/**
 * DynamoDB in memory, for tables whose keys are the strings `pk` and `sk`. Items are stored and returned without being
 * copied, so a caller must not change an item that it has passed in or been given.
 */
export class FakeDynamoDb {
  /** `(tableName, before, after)` is called after each successful write. */
  onWrite;
  /**
   * `(tableName, pk, sk, kind, units)` is called for each item that a request is billed for. A page's units are shared
   * among its items by size, and an empty page has '' as its `sk`. For a read of an index, `pk` is the index's partition
   * key. Writes to indexes are counted only in `units`.
   */
  onUnits;
  /** These totals grow only while `onUnits` is set. */
  units = { write: 0, indexWrite: 0 };

  #tables = new Map();
  #now;
  #random;
  #indexLag;
  /** Index changes in the order of their writes. The first `#appliedChanges` of them are visible already. */
  #indexChanges = [];
  #appliedChanges = 0;

  constructor({ now, random, indexLag = 0 }) {
    this.#now = now;
    this.#random = random;
    this.#indexLag = indexLag;
  }

  createTable(name, indexes = []) {
    this.#tables.set(name, {
      name,
      partitionKey: 'pk',
      entries: new Partitions(),
      indexes: indexes.map(({ name, partitionKey, projected }) => ({
        name,
        partitionKey,
        attributes: [partitionKey, 'pk', 'sk', ...projected],
        entries: new Partitions(),
      })),
    });
  }

  items(tableName) {
    return this.#table(tableName).entries.items();
  }

  handle(operation, input) {
    switch (operation) {
      case 'GetItem':
        return this.#getItem(input);
      case 'BatchGetItem':
        return this.#batchGetItem(input);
      case 'PutItem':
        return this.#putItem(input);
      case 'UpdateItem':
        return this.#updateItem(input);
      case 'DeleteItem':
        return this.#deleteItem(input);
      case 'Query':
        return this.#query(input);
      case 'Scan':
        return this.#scan(input);
      default:
        throw unsupported(`DynamoDB's ${operation}`);
    }
  }

  #table(name) {
    const table = this.#tables.get(name);
    if (!table) throw refusal('ResourceNotFoundException', `Table ${name} not found`);
    return table;
  }

  #read(table, key, project, request) {
    const entry = table.entries.get(key);
    this.onUnits?.(table.name, key.pk, key.sk, 'read', readUnits(entry?.size ?? 0, request));
    return entry && project ? project(entry.item, request) : entry?.item;
  }

  #getItem(request) {
    const Item = this.#read(
      this.#table(request.TableName),
      keyOf(request.Key),
      expressionsOf(request).project,
      request,
    );
    return Item ? { Item } : {};
  }

  #batchGetItem({ RequestItems }) {
    const count = Object.values(RequestItems).reduce((total, { Keys }) => total + Keys.length, 0);
    if (count === 0 || count > MAX_BATCH_KEYS) throw invalid(`A batch takes 1 to ${MAX_BATCH_KEYS} keys, not ${count}`);
    const Responses = {};
    for (const [name, request] of Object.entries(RequestItems)) {
      const [table, { project }] = [this.#table(name), expressionsOf(request)];
      const keys = request.Keys.map((key) => keyOf(key));
      if (keys.length > 1 && new Set(keys.map(({ pk, sk }) => `${pk.length} ${pk}${sk}`)).size < keys.length)
        throw invalid('Provided list of item keys contains duplicates');
      const items = keys.map((key) => this.#read(table, key, project, request)).filter(Boolean);
      // DynamoDB promises no order, so a caller that relies on one should fail here too.
      Responses[name] = items.length > 1 && this.#random() < 0.5 ? items.reverse() : items;
    }
    return { Responses, UnprocessedKeys: {} };
  }

  #putItem(request) {
    const table = this.#table(request.TableName);
    const after = entryOf(request.Item, itemSize(request.Item));
    this.#checkItem(table, after);
    const before = this.#checkCondition(table, after, expressionsOf(request).condition, request);
    return this.#write(table, after, before, after, request);
  }

  #updateItem(request) {
    const [table, key] = [this.#table(request.TableName), keyOf(request.Key)];
    const { condition, actions = [] } = expressionsOf(request);
    const names = targetsOf(actions, request);
    const before = this.#checkCondition(table, key, condition, request);
    const after = updated(before ?? entryOf(request.Key, itemSize(request.Key)), actions, names, request);
    this.#checkItem(table, after);
    return this.#write(table, key, before, after, request);
  }

  #deleteItem(request) {
    const [table, key] = [this.#table(request.TableName), keyOf(request.Key)];
    const before = this.#checkCondition(table, key, expressionsOf(request).condition, request);
    return this.#write(table, key, before, undefined, request);
  }

  #checkItem(table, { item, size }) {
    if (size > MAX_ITEM_SIZE) throw invalid('Item size has exceeded the maximum allowed size');
    for (const { partitionKey } of table.indexes) if (item[partitionKey]) keyText(item[partitionKey]);
  }

  /** Returns the stored entry, if there is one. A failed condition is billed like a write. */
  #checkCondition(table, target, condition, request) {
    const before = table.entries.get(target);
    if (!condition || condition(before?.item ?? NO_ITEM, request)) return before;
    this.#billWrite(table, target, before, target);
    throw refusal('ConditionalCheckFailedException', 'The conditional request failed');
  }

  #billWrite(table, key, before, after) {
    if (!this.onUnits) return;
    const units = writeUnits(before, after);
    this.units.write += units;
    this.onUnits(table.name, key.pk, key.sk, 'write', units);
  }

  #write(table, key, before, after, { ReturnValues = 'NONE' }) {
    if (ReturnValues.startsWith('UPDATED')) throw unsupported(`ReturnValues ${ReturnValues}`);
    if (after) table.entries.set(after);
    else if (before) table.entries.delete(before);
    for (const index of table.indexes)
      if (changesIndex(index, before?.item, after?.item)) this.#changeIndex(index, before, after);
    this.#billWrite(table, key, before, after);
    this.onWrite?.(table.name, before?.item, after?.item);
    const returned = (ReturnValues === 'ALL_NEW' && after) || (ReturnValues === 'ALL_OLD' && before);
    return returned ? { Attributes: returned.item } : {};
  }

  #changeIndex(index, before, after) {
    const [old, fresh] = [indexEntryOf(index, before), indexEntryOf(index, after)];
    const staysInPlace = old?.partition === fresh?.partition;
    if (this.onUnits) {
      // An entry that moves to another partition is billed as a deletion and a put.
      const moves = old && fresh && !staysInPlace;
      this.units.indexWrite += moves ? writeUnits(old) + writeUnits(fresh) : writeUnits(old, fresh);
    }
    const visibleAt = this.#now() + this.#indexLag;
    this.#indexChanges.push({ visibleAt, entries: index.entries, removed: staysInPlace ? undefined : old, fresh });
    this.#applyIndexChanges();
  }

  #applyIndexChanges() {
    const [changes, now] = [this.#indexChanges, this.#now()];
    while (this.#appliedChanges < changes.length && changes[this.#appliedChanges].visibleAt <= now) {
      const { entries, removed, fresh } = changes[this.#appliedChanges++];
      if (removed) entries.delete(removed);
      if (fresh) entries.set(fresh);
    }
    if (this.#appliedChanges <= changes.length / 2) return;
    this.#indexChanges = changes.slice(this.#appliedChanges);
    this.#appliedChanges = 0;
  }

  /** Returns the table or index that a query or scan reads. */
  #sourceOf({ TableName, IndexName, ConsistentRead }) {
    const table = this.#table(TableName);
    if (IndexName === undefined) return table;
    const index = table.indexes.find(({ name }) => name === IndexName);
    if (!index) throw invalid(`The table does not have the specified index: ${IndexName}`);
    if (ConsistentRead) throw invalid('Consistent reads are not supported on global secondary indexes');
    this.#applyIndexChanges();
    return index;
  }

  #query(request) {
    const [source, expressions] = [this.#sourceOf(request), expressionsOf(request)];
    const { partition, isBelow, isAbove } = keyRangeOf(expressions.keyTerms, source.partitionKey, request);
    const start = request.ExclusiveStartKey && keyOf(request.ExclusiveStartKey, source.partitionKey);
    if (start && (start.partition !== partition || isBelow(start.sk) || isAbove(start.sk)))
      throw invalid('The provided starting key is outside query boundaries based on provided conditions');
    return this.#page(source, partition, expressions, request, (visit) => {
      if (request.ScanIndexForward === false) {
        const isPast = start ? (entry) => !precedes(entry, start) : (entry) => isAbove(entry.sk);
        source.entries.descend(partition, isPast, (entry) => !isBelow(entry.sk) && visit(entry));
      } else {
        const isReached = start ? (entry) => precedes(start, entry) : (entry) => !isBelow(entry.sk);
        source.entries.ascend(partition, isReached, (entry) => !isAbove(entry.sk) && visit(entry));
      }
    });
  }

  #scan(request) {
    const source = this.#sourceOf(request);
    const start = request.ExclusiveStartKey && keyOf(request.ExclusiveStartKey, source.partitionKey);
    return this.#page(source, '', expressionsOf(request), request, (visit) => source.entries.scan(start, visit));
  }

  /** The limits apply before the filter. A full page has a LastEvaluatedKey even if nothing follows it. */
  #page(source, partition, { condition, project }, request, walk) {
    const { Limit = Number.POSITIVE_INFINITY } = request;
    if (Limit < 1) throw invalid('Limit must be at least 1');
    const read = [];
    let size = 0;
    const hasRoom = () => read.length < Limit && size < MAX_PAGE_SIZE;
    walk((entry) => {
      read.push(entry);
      size += entry.size;
      return hasRoom();
    });
    if (this.onUnits) this.#billPage(partition, read, size, request);
    const Items = [];
    for (const { item } of read)
      if (!condition || condition(item, request)) Items.push(project ? project(item, request) : item);
    const page = { Items, Count: Items.length, ScannedCount: read.length };
    if (!hasRoom()) page.LastEvaluatedKey = pick(read.at(-1).item, [source.partitionKey, 'pk', 'sk']);
    return page;
  }

  #billPage(partition, read, size, request) {
    const units = readUnits(size, request);
    if (read.length === 0) this.onUnits(request.TableName, partition, '', 'read', units);
    for (const entry of read)
      this.onUnits(request.TableName, entry.partition, entry.sk, 'read', (units * entry.size) / size);
  }
}
