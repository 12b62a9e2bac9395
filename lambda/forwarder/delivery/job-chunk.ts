// Reads a job's current chunk from the store.
//
// The job carries a cursor from one chunk to the next, so any forwarder instance can read just the bytes that it needs.
// The whole body is read only when the job has no usable cursor, which is normally once.
import { chunkPayload, type Job, rangeOf } from '../../model/delivery/job.js';
import { type Cursor, firstCursorOf, type Item, itemsIn } from '../../model/delivery/job-items.js';
import { enableMultipart, type Payload } from '../../model/http/request.js';
import type { StoredEvent } from '../../store/events/events.js';

/** A read is this much longer than the previous chunk, so that a slightly longer chunk needs no second read. */
const HEADROOM = 1.25;
const MIN_READ_BYTES = 256;

export interface Chunk {
  readonly payload: Payload;
  /** Returns the cursor of the first item that is left, once this many of the chunk's items have been processed. */
  cursorAfter(processed: number): Cursor;
}

/** The items from a cursor's own item to the last item of the chunk. */
interface ItemsRead {
  readonly from: Cursor;
  readonly items: readonly Item[];
}

/** Returns undefined if the body has expired from the bucket. */
export async function readChunk(event: StoredEvent, job: Job): Promise<Chunk | undefined> {
  const [first, last] = rangeOf(job);
  const read = job.cursor ? await readFromCursor(event, job.cursor, last) : await readFromStart(event, job.items, last);
  if (!read) return undefined;
  const { from, items } = read;
  if (from.item + items.length <= last) throw new Error(`the job's body ends before item ${last}`);

  const offsetOf = (item: number): number => items[item - from.item - 1]?.end ?? from.offset;
  const chunkBytes = offsetOf(last + 1) - offsetOf(first);
  const texts = items.slice(first - from.item).map(({ json }) => json);
  return {
    payload: chunkPayload(event.head(), event.record.id, job, texts),
    cursorAfter: (processed) => ({ ...from, item: first + processed, offset: offsetOf(first + processed), chunkBytes }),
  };
}

async function readFromStart(event: StoredEvent, selector: string, last: number): Promise<ItemsRead | undefined> {
  const payload = await event.payload();
  if (!payload) return undefined;
  await enableMultipart(payload);
  const from = firstCursorOf(payload, selector);
  return { from, items: itemsIn(payload.body.subarray(from.offset), from, last + 1) };
}

/** Each further read doubles the bytes in hand, so the total stays in proportion to the bytes that are needed. */
async function readFromCursor(event: StoredEvent, from: Cursor, last: number): Promise<ItemsRead | undefined> {
  const count = last + 1 - from.item;
  let bytes = Buffer.alloc(0);
  for (let length = Math.max(Math.ceil((from.chunkBytes ?? 0) * HEADROOM), MIN_READ_BYTES); ; length = bytes.length) {
    const more = await event.bodyRange({ start: from.offset + bytes.length, length });
    if (!more) return undefined;
    bytes = Buffer.concat([bytes, more]);
    const items = itemsIn(bytes, from, count);
    if (items.length === count || more.length < length) return { from, items };
  }
}
