import { bodyOf, type Message, soleValue } from './request.js';

/** The facts that a provider can extract. */
export type Facts = Readonly<Partial<Record<'type' | 'channel', (message: Message) => string | undefined>>>;

/** A selector and the values that satisfy it. `null` stands for a request that has no such value. */
export type Conditions = Readonly<Record<string, readonly (string | null)[]>>;

export function isSelector(text: string): boolean {
  return /^(type|channel|(header|query)\..+|body(\.[^.]+)+)$/.test(text);
}

/** The keys and indexes that a `body.` selector goes through. */
export function bodyPath(selector: string): string[] {
  return selector.split('.').slice(1);
}

/** Always text, so that a number in the file matches a number in the body, however many digits it has. */
export function select(selector: string, message: Message, facts: Facts): string | undefined {
  if (selector === 'type' || selector === 'channel') return facts[selector]?.(message);
  const name = selector.slice(selector.indexOf('.') + 1);
  if (selector.startsWith('header.')) return soleValue(message.headers, name.toLowerCase());
  if (selector.startsWith('query.')) return soleValue(message.query, name);
  return selector.startsWith('body.') ? bodyOf(message).text(...bodyPath(selector)) : undefined;
}

/** The first selector whose value is not one of those asked for. */
export function unmet(conditions: Conditions, message: Message, facts: Facts): string | undefined {
  return Object.entries(conditions).find(
    ([selector, values]) => !values.includes(select(selector, message, facts) ?? null),
  )?.[0];
}
