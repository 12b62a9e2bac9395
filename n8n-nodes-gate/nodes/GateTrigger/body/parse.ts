// n8n has not parsed the body, because the signature needs its bytes. This gives what a Webhook node would have given.
import { type Content, fieldsOf } from './content';
import { headerParameter } from './header-parameter';
import { parseMultipart } from './multipart';
import { parseXml } from './xml';

interface BodyDescription {
  readonly contentType: string;
  readonly fileName?: string;
}

function parseText(bytes: Buffer, mimeType: string, charset: string): Content['body'] {
  const text = (): string => new TextDecoder(charset, { ignoreBOM: mimeType === 'text/plain' }).decode(bytes);
  if (mimeType === 'application/json') return JSON.parse(text());
  if (mimeType === 'text/plain') return text();
  // The "&" keeps URLSearchParams from removing a leading "?".
  if (mimeType === 'application/x-www-form-urlencoded') return fieldsOf(new URLSearchParams(`&${text()}`));
  if (/[/+]xml$/.test(mimeType)) return parseXml(text());
  return undefined;
}

/** Gives nothing for a binary media type, and for a body that is malformed or has an unknown charset. */
function parseByType(bytes: Buffer, mimeType: string, contentType: string): Content | undefined {
  try {
    if (mimeType === 'multipart/form-data') return parseMultipart(bytes, headerParameter(contentType, 'boundary'));
    const body = parseText(bytes, mimeType, headerParameter(contentType, 'charset') ?? 'utf-8');
    return body === undefined ? undefined : { body, files: new Map() };
  } catch {
    return undefined;
  }
}

export function mimeTypeOf(contentType: string): string {
  return contentType.split(';')[0]?.trim().toLowerCase() || 'application/octet-stream';
}

export function asBinaryData(bytes: Buffer, { contentType, fileName }: BodyDescription): Content {
  return { body: {}, files: new Map([['data', { bytes, mimeType: mimeTypeOf(contentType), fileName }]]) };
}

/** A Webhook node refuses a malformed body. Here it becomes binary data, because the gateway has already accepted it. */
export function parseBody(bytes: Buffer, description: BodyDescription): Content {
  if (bytes.length === 0) return { body: {}, files: new Map() };
  const { contentType } = description;
  return parseByType(bytes, mimeTypeOf(contentType), contentType) ?? asBinaryData(bytes, description);
}
