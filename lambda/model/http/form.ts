// Reads a URL-encoded form whose bytes may not be UTF-8. URLSearchParams takes every percent escape for UTF-8.
import { decoderFor } from './charset.js';

/** Decoding a million fields would take seconds. n8n reads only the first 1,000. */
export const MAX_FIELDS = 10_000;

const PERCENT = 0x25;

/** Whether the body, if it is a form, has a percent escape whose meaning depends on the charset. JSON is no form. */
export function hasEscapeAboveAscii(body: Buffer): boolean {
  return body.toString('latin1', 0, 2) !== '{"' && /%[89a-f]/i.test(body.toString('latin1'));
}

/** Returns the bytes that a name or a value stands for. `encoded` has one character for each byte that was sent. */
function unescaped(encoded: string): Buffer {
  const text = encoded.replaceAll('+', ' ');
  const bytes = Buffer.allocUnsafe(text.length);
  let length = 0;
  for (let at = 0; at < text.length; length += 1) {
    const digits = text.charCodeAt(at) === PERCENT ? text.slice(at + 1, at + 3) : '';
    const isEscape = digits !== '' && /^[0-9a-f]{2}$/i.test(digits);
    bytes[length] = isEscape ? Number.parseInt(digits, 16) : text.charCodeAt(at);
    at += isEscape ? 3 : 1;
  }
  return bytes.subarray(0, length);
}

/** A name that is repeated has a list of its values. */
export function fieldsAsObject(fields: Iterable<readonly [string, string]>): Record<string, string | string[]> {
  const named = new Map<string, string[]>();
  for (const [name, value] of fields) {
    const values = named.get(name) ?? [];
    named.set(name, values);
    values.push(value);
  }
  return Object.fromEntries([...named].map(([name, values]) => [name, values.length === 1 ? values.join() : values]));
}

export function decodeForm(form: Buffer, charset: string | undefined): URLSearchParams {
  const written = form.toString('latin1').replace(/^\?/, '').split('&', MAX_FIELDS).filter(Boolean);
  // Browsers fill in a field named `_charset_`, and payment services send one named `charset`.
  const inner = written.map((field) => /^(?:_charset_|charset)=([\w-]+)$/.exec(field)?.[1]).find(Boolean);
  const decode = decoderFor(charset, inner);
  const fields = new URLSearchParams();
  for (const field of written) {
    const [name = ''] = field.split('=', 1);
    fields.append(decode(unescaped(name)), decode(unescaped(field.slice(name.length + 1))));
  }
  return fields;
}
