// The sorted storage behind a table or an index. An entry is `{ partition, pk, sk, item, size }`. In a table,
// `partition` is the same as `pk`. Within a partition, entries are in order of `sk` and then of `pk`.

/** A partition is a list of short arrays, so that an insertion moves few entries however large the partition is. */
const MAX_CHUNK_LENGTH = 512;

export const precedes = (a, b) => a.sk < b.sk || (a.sk === b.sk && a.pk < b.pk);

/** Returns the first position at which `isReached` is true. It must stay true from there to the end. */
function search(array, isReached) {
  let low = 0;
  let high = array.length;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (isReached(array[middle])) high = middle;
    else low = middle + 1;
  }
  return low;
}

/** Finds the first entry for which `isReached` is true. If there is none, the place is just past the last entry. */
function locate(chunks, isReached) {
  const last = chunks.length - 1;
  const index =
    last === 0
      ? 0
      : Math.min(
          last,
          search(chunks, (chunk) => isReached(chunk[chunk.length - 1])),
        );
  return { index, chunk: chunks[index], offset: search(chunks[index], isReached) };
}

const locateKey = (chunks, key) => locate(chunks, (entry) => !precedes(entry, key));
const hasKey = (entry, key) => entry !== undefined && entry.sk === key.sk && entry.pk === key.pk;

export class Partitions {
  #chunks = new Map();
  /** Only scans need the partitions in order, so they are sorted on demand. */
  #sortedNames;

  get(key) {
    const chunks = this.#chunks.get(key.partition);
    if (!chunks) return undefined;
    const { chunk, offset } = locateKey(chunks, key);
    return hasKey(chunk[offset], key) ? chunk[offset] : undefined;
  }

  set(entry) {
    const chunks = this.#chunks.get(entry.partition);
    if (!chunks) {
      this.#chunks.set(entry.partition, [[entry]]);
      this.#sortedNames = undefined;
      return;
    }
    const { index, chunk, offset } = locateKey(chunks, entry);
    if (hasKey(chunk[offset], entry)) chunk[offset] = entry;
    else chunk.splice(offset, 0, entry);
    if (chunk.length > MAX_CHUNK_LENGTH) chunks.splice(index + 1, 0, chunk.splice(MAX_CHUNK_LENGTH / 2));
  }

  /** The entry must be present. */
  delete(entry) {
    const chunks = this.#chunks.get(entry.partition);
    const { index, chunk, offset } = locateKey(chunks, entry);
    chunk.splice(offset, 1);
    if (chunk.length === 0) chunks.splice(index, 1);
    if (chunks.length > 0) return;
    this.#chunks.delete(entry.partition);
    this.#sortedNames = undefined;
  }

  /** Visits a partition from the first entry that `isReached` accepts. Returns false as soon as `visit` does. */
  ascend(partition, isReached, visit) {
    const chunks = this.#chunks.get(partition);
    if (!chunks) return true;
    for (let { index, offset } = locate(chunks, isReached); index < chunks.length; index++, offset = 0)
      for (const chunk = chunks[index]; offset < chunk.length; offset++) if (!visit(chunk[offset])) return false;
    return true;
  }

  /** Visits a partition backwards from the last entry that `isPast` rejects, until `visit` returns false. */
  descend(partition, isPast, visit) {
    const chunks = this.#chunks.get(partition);
    if (!chunks) return;
    for (let { index, offset } = locate(chunks, isPast); index >= 0; offset = chunks[--index]?.length)
      while (offset > 0) if (!visit(chunks[index][--offset])) return;
  }

  /** Visits the entries of all partitions until `visit` returns false. The key `after` need not be an entry's. */
  scan(after, visit) {
    this.#sortedNames ??= [...this.#chunks.keys()].sort();
    const names = this.#sortedNames;
    for (let index = after ? search(names, (name) => name >= after.partition) : 0; index < names.length; index++) {
      const isReached = (entry) => entry.partition !== after?.partition || precedes(after, entry);
      if (!this.ascend(names[index], isReached, visit)) return;
    }
  }

  *items() {
    for (const chunks of this.#chunks.values()) for (const chunk of chunks) for (const { item } of chunk) yield item;
  }
}
