// The request that n8n gets for a batch. docs/bursts.md describes its body.
import { isUtf8 } from 'node:buffer';
import type { EventRecord } from '../delivery/event.js';
import { decodeText, FORM, MULTIPART } from '../http/body.js';
import { charsetOf, decodeUtf16, replaceStandIns } from '../http/charset.js';
import { decodeForm, fieldsAsObject } from '../http/form.js';
import { isJson } from '../http/json-text.js';
import { mediaType, type Pair, type Payload, soleValue } from '../http/request.js';
import { LONE_SURROGATE } from '../ids.js';
import { MAX_BODY_BYTES } from '../routing/route.js';

/** A batch is no larger than one event can be, unless its only event is. n8n's own limit is 16 MiB. */
export const MAX_BATCH_BYTES = MAX_BODY_BYTES;
/** Escapes can make text six times as long. Past this size, base64 is used instead, which adds a third. */
const MAX_ITEM_BYTES = 2 * MAX_BODY_BYTES;
/** This is enough for the batch's id and the keys. */
export const ENVELOPE_BYTES = 100;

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

/** Returns undefined if the bytes are not text in the declared charset, or in UTF-8 if none is declared. */
function textOf(body: Buffer, charset: string | undefined): string | undefined {
  if (!charset && isUtf8(body)) return body.toString();
  const text = decodeUtf16(body, charset) ?? decodeText(body, charset);
  return LONE_SURROGATE.test(text) || replaceStandIns(text, () => '') !== text ? undefined : text;
}

/** Returns undefined if only base64 can hold all of the body. */
async function readableItemOf({ headers, body }: Payload): Promise<Item | undefined> {
  if (body.length === 0) return { format: 'empty', json: 'null' };
  const contentType = soleValue(headers, 'content-type');
  const [type, charset] = [mediaType(headers), charsetOf(contentType)];
  const text = textOf(body, charset);
  const json = text?.replace(/^\uFEFF/, '');
  // Some senders label a JSON object as text or, as curl does, as a form. But the text `42` is not a number.
  if (json && (type.endsWith('json') || /^\s*[[{]/.test(json)) && isJson(json)) return { format: 'json', json };
  if (type === FORM) return formOf(decodeForm(body, charset));
  if (type !== MULTIPART) return text === undefined ? undefined : { format: 'text', json: JSON.stringify(text) };
  const read = (await import('../http/multipart.js')).readParts(body, contentType ?? '', true);
  if (read.kind !== 'read' || read.parts.some(({ value }) => value === undefined)) return undefined;
  return formOf(read.parts.map(({ head, value }): Pair => [head.name ?? '', value ?? '']));
}

export async function batchEntryOf({ id, type, receivedAt }: EventRecord, payload: Payload): Promise<BatchEntry> {
  const readable = await readableItemOf(payload);
  const { format, json }: Item =
    readable && Buffer.byteLength(readable.json) <= MAX_ITEM_BYTES
      ? readable
      : { format: 'base64', json: `"${payload.body.toString('base64')}"` };
  const event = {
    id,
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
    headers: [['content-type', 'application/json']],
    body: Buffer.from(`{"batch_id":"${id}","items":${listOf('item')},"events":${listOf('event')}}`),
  };
}
