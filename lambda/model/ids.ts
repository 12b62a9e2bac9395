import { createHash } from 'node:crypto';

export const UUID = /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/;

export const LONE_SURROGATE = /\p{Surrogate}/u;

/** A hex digest of several values. Each is prefixed with its length, so no two lists read the same. */
export function digestOf(...parts: readonly (string | Buffer)[]): string {
  const hash = createHash('sha256');
  for (const part of parts) {
    // A JSON escape can write a lone surrogate, and UTF-8 would turn all of those into one character.
    if (typeof part === 'string' && LONE_SURROGATE.test(part)) hash.update(`${part.length}u`).update(part, 'utf16le');
    else hash.update(`${Buffer.byteLength(part)}:`).update(part);
  }
  return hash.digest('hex');
}

function uuid(hex: string, version: 7 | 8): string {
  return `${hex.slice(0, 8)}-${hex.slice(8, 12)}-${version}${hex.slice(13, 16)}-8${hex.slice(17, 20)}-${hex.slice(20, 32)}`;
}

/** The same UUID whenever it is made from the same values. */
export function derivedId(...parts: readonly (string | Buffer)[]): string {
  return uuid(digestOf(...parts), 8);
}

const timeHex = (time: number): string => Math.max(0, Math.floor(time)).toString(16).padStart(12, '0');

/** Like `derivedId`, but these sort by time. */
export function timedId(time: number, ...parts: readonly string[]): string {
  return uuid(timeHex(time) + digestOf(...parts), 7);
}

export function timeOf(id: string): number {
  return Number.parseInt(id.slice(0, 8) + id.slice(9, 13), 16);
}

/** Sorts just before every timed id made at or after this time. */
export function firstIdAt(time: number): string {
  const hex = timeHex(time);
  return `${hex.slice(0, 8)}-${hex.slice(8)}`;
}

/** Ids are hex, so these sort before and after all of them. */
export const BEFORE_EVERY_ID = '0';
export const AFTER_EVERY_ID = 'g';
