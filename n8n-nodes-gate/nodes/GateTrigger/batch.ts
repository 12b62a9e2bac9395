// Takes a batch apart, so that each of its events looks as it would in a call of its own.
//
// Invariant: neither a sender nor a host on the way to n8n can make a single event pass for a batch. A sender writes
// the body, and can guess its delivery id, but the gateway discards its X-Gateway- headers. A host on the way can add
// the batch's header, but cannot change the signed body or delivery id.
import type { Content } from './body/content';
import { headerParameter } from './body/header-parameter';
import { asBinaryData, mimeTypeOf, parseBody } from './body/parse';
import type { CallEvent } from './event';
import { headerValue, type RequestHeaders } from './signature';

/** The call's other headers, such as X-Forwarded-For, are about the batch's first event or its envelope. */
const SHARED_HEADERS = ['x-gateway-timestamp', 'x-gateway-route', 'x-gateway-attempt', 'x-gateway-run'];

type Fields = Readonly<Record<string, string | string[]>>;

interface EventDescription {
  readonly id: string;
  readonly delivery_id: string;
  readonly type: string | null;
  readonly received_at: string;
  readonly format: 'json' | 'form' | 'text' | 'base64' | 'empty';
  readonly method: string;
  readonly query: Fields;
  readonly headers: Fields;
}

interface Batch {
  readonly batch_id: string;
  readonly items: readonly Content['body'][];
  readonly events: readonly EventDescription[];
}

function batchIn(headers: RequestHeaders, body: Buffer): Batch | undefined {
  if (!headerValue(headers, 'x-gateway-batch-size')) return undefined;
  try {
    const batch: Batch = JSON.parse(body.toString());
    return batch.batch_id === headerValue(headers, 'x-gateway-delivery-id') ? batch : undefined;
  } catch {
    return undefined;
  }
}

function contentOf(item: Content['body'], format: EventDescription['format'], headers: RequestHeaders): Content {
  if (format === 'empty') return { body: {}, files: new Map() };
  if (format === 'json' || format === 'form') return { body: item, files: new Map() };
  const bytes = Buffer.from(String(item), format === 'text' ? 'utf8' : 'base64');
  const contentType = headerValue(headers, 'content-type');
  const mimeType = mimeTypeOf(contentType);
  const description = {
    // The gateway has decoded text, so the sender's charset no longer applies.
    contentType: format === 'text' ? mimeType : contentType,
    fileName: headerParameter(headerValue(headers, 'content-disposition'), 'filename'),
  };
  // JSON that comes in these formats is malformed, or is nested so deeply that n8n could fail the whole batch for it.
  return mimeType === 'application/json' ? asBinaryData(bytes, description) : parseBody(bytes, description);
}

function headersOf({ headers, delivery_id, type }: EventDescription, callHeaders: RequestHeaders): RequestHeaders {
  return Object.fromEntries([
    ...Object.entries(headers).map(([name, values]) => [name, [values].flat().join(name === 'cookie' ? '; ' : ', ')]),
    ...SHARED_HEADERS.map((name) => [name, callHeaders[name]]),
    // The first event's delivery id is the batch's id. The repeat guard and the gateway's failure scan rely on that.
    ['x-gateway-delivery-id', delivery_id],
    // The type may have been cut in the middle of a character, which encodeURIComponent would refuse.
    ...(type ? [['x-gateway-event-type', encodeURIComponent(Buffer.from(type).toString())]] : []),
  ]);
}

/** Returns undefined if the verified call is not a batch. */
export function batchEventsOf(callHeaders: RequestHeaders, body: Buffer): CallEvent[] | undefined {
  const batch = batchIn(callHeaders, body);
  return batch?.events.map((event, index): CallEvent => {
    const headers = headersOf(event, callHeaders);
    return {
      headers,
      query: event.query,
      content: contentOf(batch.items[index], event.format, headers),
      batchFields: { batchId: batch.batch_id, eventId: event.id, receivedAt: event.received_at, method: event.method },
    };
  });
}
