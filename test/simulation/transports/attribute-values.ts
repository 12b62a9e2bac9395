// Sizes, comparisons and arithmetic for values in DynamoDB's own format, such as { S: 'text' } or { N: '1' }.
//
// Numbers are compared as doubles, and strings by UTF-16 code unit. DynamoDB has 38 digits and compares UTF-8 bytes,
// which gives another order only between characters above U+DFFF.
import { invalid } from './refusal.js';

export function typeOf(value) {
  for (const type in value) return type;
}

export const membersOf = (value) => value.SS ?? value.NS ?? value.BS;

const sum = (values, measure) => values.reduce((total, value) => total + measure(value), 0);

function numberSize(text) {
  const signs = (text[0] === '-' ? 1 : 0) + (text.includes('.') ? 1 : 0);
  return Math.ceil((text.length - signs) / 2) + 1;
}

/** Returns the bytes that DynamoDB counts for a value. It throws if the value is, or contains, an empty set. */
export function sizeOf(value) {
  if (value.S !== undefined) return Buffer.byteLength(value.S);
  if (value.N !== undefined) return numberSize(value.N);
  if (value.B) return value.B.length;
  if (value.L) return 3 + value.L.length + sum(value.L, sizeOf);
  if (value.M) return 3 + Object.keys(value.M).length + itemSize(value.M);
  const members = membersOf(value);
  if (!members) return 1;
  if (members.length === 0) throw invalid('A set may not be empty');
  return sum(members, value.NS ? numberSize : (member) => Buffer.byteLength(member));
}

export const attributeSize = (name, value) => (value ? Buffer.byteLength(name) + sizeOf(value) : 0);

export function itemSize(item) {
  let size = 0;
  for (const name in item) size += attributeSize(name, item[name]);
  return size;
}

/** Returns the sign of `a - b`, or NaN if the two have no order, so that every comparison with the result is false. */
export function compare(a, b) {
  if (!a || !b) return Number.NaN;
  if (a.N !== undefined && b.N !== undefined) return Math.sign(Number(a.N) - Number(b.N));
  if (a.S !== undefined && b.S !== undefined) return a.S < b.S ? -1 : Number(a.S > b.S);
  return a.B && b.B ? Buffer.compare(a.B, b.B) : Number.NaN;
}

/** Returns a primitive that is the same for equal members of a set. */
function identityOf(set, member) {
  if (set.SS) return member;
  return set.NS ? Number(member) : Buffer.from(member).toString('hex');
}

const identitiesOf = (set) => new Set(membersOf(set).map((member) => identityOf(set, member)));

/** Returns the members of the set `a` that are not in the set `b`. */
export function difference(a, b) {
  const excluded = identitiesOf(b);
  return membersOf(a).filter((member) => !excluded.has(identityOf(a, member)));
}

/** A missing value equals nothing. */
export function equal(a, b) {
  if (!a || !b) return false;
  if (a === b) return true;
  if (a.S !== undefined) return a.S === b.S;
  if (a.N !== undefined || a.B) return compare(a, b) === 0;
  const type = typeOf(a);
  if (type !== typeOf(b)) return false;
  if (membersOf(a)) return a[type].length === b[type].length && difference(a, b).length === 0;
  if (!a.L && !a.M) return a[type] === b[type];
  const keys = Object.keys(a[type]);
  return keys.length === Object.keys(b[type]).length && keys.every((key) => equal(a[type][key], b[type][key]));
}

export function contains(whole, part) {
  if (!whole || !part) return false;
  if (whole.S !== undefined) return part.S !== undefined && whole.S.includes(part.S);
  if (whole.L) return whole.L.some((member) => equal(member, part));
  const memberType = typeOf(whole)[0];
  return membersOf(whole)?.some((member) => equal({ [memberType]: member }, part)) ?? false;
}

const decimalsOf = (text) => text.split('.')[1]?.length ?? 0;

/** Returns `a + sign * b`. DynamoDB's arithmetic is decimal, so 0.1 + 0.2 is exactly 0.3. */
export function add(a, b, sign = 1) {
  if (a?.N === undefined || b?.N === undefined) throw invalid('An operand is missing or is not a number');
  const total = Number(a.N) + sign * Number(b.N);
  if (Number.isInteger(total) || `${a.N}${b.N}`.includes('e')) return { N: String(total) };
  return { N: String(Number(total.toFixed(Math.max(decimalsOf(a.N), decimalsOf(b.N))))) };
}
