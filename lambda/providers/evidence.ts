// The steps that schemes share: reading a header, judging a time, and comparing without leaking.
import { createHash, timingSafeEqual } from 'node:crypto';
import { Refusal, type RefusalCode } from '../model/refusal.js';
import { bodyOf, type Message, type Pair, valuesOf } from '../model/request.js';
import { SECOND, unixSeconds } from '../model/time.js';

/** Compares in constant time. Hashing first hides the lengths too. */
export function same(a: string | Buffer, b: string | Buffer): boolean {
  const hash = (value: string | Buffer): Buffer => createHash('sha256').update(value).digest();
  return timingSafeEqual(hash(a), hash(b));
}

/** The value of the first of these headers that is present. It must be there exactly once. */
export function requireHeader(message: Message, names: readonly string[], code: RefusalCode): string {
  for (const name of names) {
    const [value, ...others] = valuesOf(message.headers, name);
    if (others.length > 0) throw new Refusal(code, `the ${name} header is repeated`);
    if (value === '') throw new Refusal(code, `the ${name} header is empty`);
    if (value) return value;
  }
  throw new Refusal(code, `there is no ${names[0]} header`);
}

export function withHeader(message: Message, name: string, value: string): Message {
  const others: Pair[] = message.headers.filter(([other]) => other !== name);
  return { ...message, headers: [...others, [name, value]] };
}

export interface Clock {
  read(text: string): number;
  write(time: number): string;
}

const digits = (text: string): number => (/^\d{1,15}$/.test(text) ? Number(text) : Number.NaN);

export const CLOCKS = {
  seconds: { read: (text) => digits(text) * SECOND, write: (time) => String(unixSeconds(time)) },
  milliseconds: { read: digits, write: String },
  iso: {
    read: (text) => (/^\d{4}-\d\d-\d\dT/.test(text) ? Date.parse(text) : Number.NaN),
    write: (time) => new Date(time).toISOString(),
  },
} as const satisfies Record<string, Clock>;

/** Refuses a time that is too far from now, on either side. */
export function requireFresh(time: number, now: number, toleranceSeconds: number): void {
  if (Number.isNaN(time)) throw new Refusal('bad_or_missing_timestamp', 'the timestamp is missing or malformed');
  const age = unixSeconds(now) - unixSeconds(time);
  if (Math.abs(age) <= toleranceSeconds) return;
  const distance = age > 0 ? `${age} s old` : `${-age} s in the future`;
  throw new Refusal('bad_or_missing_timestamp', `timestamp is ${distance}; the limit is ${toleranceSeconds} s`);
}

export type Encoding = 'hex' | 'base64';

/** Node's own decoder skips whatever it does not understand, which would give one signature many spellings. */
export function decodeStrictly(text: string, encoding: Encoding): Buffer | undefined {
  const bytes = Buffer.from(text, encoding);
  return bytes.length > 0 && bytes.toString(encoding) === (encoding === 'hex' ? text.toLowerCase() : text)
    ? bytes
    : undefined;
}

/** For signing in the schemes that put their proof inside the body. */
export function withBody(message: Message, change: (json: Record<string, unknown>) => object): Message {
  const json = bodyOf(message).value();
  if (typeof json !== 'object' || json === null)
    throw new Error('This provider puts its proof in the body, which must be a JSON object.');
  return { ...message, body: Buffer.from(JSON.stringify(change({ ...json }))) };
}
