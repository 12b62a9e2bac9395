// The request that n8n gets for a batch. docs/bursts.md describes its body.
//
// Invariant: an item is either text that JSON.parse has accepted as one value, or was written by JSON.stringify or as
// base64. So whatever a sender sends, the body is valid JSON and each event has exactly one item.
import { isUtf8 } from 'node:buffer';
import type { EventRecord } from '../delivery/event.js';
import { decodeText, FORM, MAX_DEPTH, MULTIPART } from '../http/body.js';
import { charsetOf, decodeUtf16, replaceStandIns } from '../http/charset.js';
import { decodeForm, fieldsAsObject, MAX_FIELDS } from '../http/form.js';
import { isDeeperThan, isJson } from '../http/json-text.js';
import { mediaType, type Pair, type Payload, soleValue } from '../http/request.js';
import { LONE_SURROGATE } from '../ids.js';
import { MAX_BODY_BYTES } from '../routing/route.js';

/** Only a batch of one event can be larger. n8n's own limit is 16 MiB, but nginx in front of it allows 1 MiB by default. */
export const MAX_BATCH_BYTES = 1_000_000;
/** Escapes can make text six times as long. Past this size, base64 is used instead, which adds a third. */
const MAX_ITEM_BYTES = 2 * MAX_BODY_BYTES;
/** This is enough for the batch's id and the keys. */
export const ENVELOPE_BYTES = 100;

const BYTE_ORDER_MARK = /^\uFEFF/;

/** One event's share of a batch's body. Both fields are JSON. */
export interface BatchEntry {
  readonly item: string;
  readonly event: string;
}

interface Item {
  readonly format: 'json' | 'form' | 'text' | 'base64' | 'empty';
  readonly json: string;
}

/** A byte that is not valid in the form's charset is read as Latin-1, which is what most such senders mean. */
function formOf(fields: Iterable<Pair>): Item {
  const read = (text: string): string => replaceStandIns(text, (byte) => String.fromCharCode(byte));
  const pairs = [...fields].map(([name, value]): Pair => [read(name), read(value)]);
  return { format: 'form', json: JSON.stringify(fieldsAsObject(pairs)) };
}

/** Returns undefined if the bytes are not text in the declared charset, or in UTF-8 if none is declared. Text has no NUL. */
function textOf(body: Buffer, charset: string | undefined): string | undefined {
  if (!charset && isUtf8(body) && !body.includes(0)) return body.toString();
  const text = decodeUtf16(body, charset) ?? decodeText(body, charset);
  const isText = !text.includes('\0') && !LONE_SURROGATE.test(text) && replaceStandIns(text, () => '') === text;
  return isText ? text : undefined;
}

/** n8n copies its data by recursion, so one body that is nested too deeply would fail its whole batch. */
function jsonOf(text: string, type: string): Item | undefined {
  const json = text.replace(BYTE_ORDER_MARK, '');
  // Some senders label a JSON object as text or, as curl does, as a form. But the text `42` is not a number.
  const isMeant = type.endsWith('json') || /^\s*[[{]/.test(json);
  return isMeant && !isDeeperThan(json, MAX_DEPTH) && isJson(json) ? { format: 'json', json } : undefined;
}

/** Returns undefined for a form with more fields than are read, and for binary data, which curl also labels as a form. */
function urlEncodedFormOf(body: Buffer, charset: string | undefined): Item | undefined {
  const wide = decodeUtf16(body, charset);
  const form = wide === undefined ? body : Buffer.from(wide);
  if (form.includes(0) || form.toString('latin1').split('&', MAX_FIELDS + 1).length > MAX_FIELDS) return undefined;
  const hasMark = BYTE_ORDER_MARK.test(form.toString('utf8', 0, 3));
  return formOf(decodeForm(form.subarray(hasMark ? 3 : 0), charset));
}

/** Returns undefined if the form has a file, or is malformed. */
async function multipartFormOf(body: Buffer, contentType: string = ''): Promise<Item | undefined> {
  const read = (await import('../http/multipart.js')).readParts(body, contentType, true);
  if (read.kind !== 'read' || read.parts.length === 0) return undefined;
  // A browser sends a part with no file name and no content for a file input that was left empty.
  const hasFile = read.parts.some(
    ({ head, value, content }) => head.filename || (value === undefined && content.some(({ length }) => length > 0)),
  );
  return hasFile ? undefined : formOf(read.parts.map(({ head, value }): Pair => [head.name ?? '', value ?? '']));
}

/** Returns the first format that holds all of the body, or undefined if only base64 does. */
async function readableItemOf({ headers, body }: Payload): Promise<Item | undefined> {
  if (body.length === 0) return { format: 'empty', json: 'null' };
  const contentType = soleValue(headers, 'content-type');
  const [type, charset] = [mediaType(headers), charsetOf(contentType)];
  const text = textOf(body, charset);
  const json = text === undefined ? undefined : jsonOf(text, type);
  if (json) return json;
  if (type === MULTIPART) return multipartFormOf(body, contentType);
  const form = type === FORM ? urlEncodedFormOf(body, charset) : undefined;
  return form ?? (text === undefined ? undefined : { format: 'text', json: JSON.stringify(text) });
}

export async function batchEntryOf(
  { id, type, receivedAt }: EventRecord,
  payload: Payload,
  deliveryId: string,
): Promise<BatchEntry> {
  const readable = await readableItemOf(payload);
  const { format, json }: Item =
    readable && Buffer.byteLength(readable.json) <= MAX_ITEM_BYTES
      ? readable
      : { format: 'base64', json: `"${payload.body.toString('base64')}"` };
  const event = {
    id,
    delivery_id: deliveryId,
    type: type ?? null,
    received_at: new Date(receivedAt).toISOString(),
    format,
    method: payload.method,
    query: fieldsAsObject(payload.query),
    headers: fieldsAsObject(payload.headers),
  };
  return { item: json, event: JSON.stringify(event) };
}

/** This counts the two commas that follow the entry. */
export const bytesOf = ({ item, event }: BatchEntry): number => Buffer.byteLength(item) + Buffer.byteLength(event) + 2;

export function batchPayload(id: string, entries: readonly BatchEntry[]): Payload {
  const listOf = (key: keyof BatchEntry): string => `[${entries.map((entry) => entry[key]).join(',')}]`;
  return {
    method: 'POST',
    query: [],
    headers: [
      ['content-type', 'application/json'],
      // A sender can write a body that looks like a batch, but cannot set this header.
      ['X-Gateway-Batch-Size', String(entries.length)],
    ],
    body: Buffer.from(`{"batch_id":"${id}","items":${listOf('item')},"events":${listOf('event')}}`),
  };
}
