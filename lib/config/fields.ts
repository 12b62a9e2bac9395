// These field schemas are shared by several parts of the configuration.

import { z } from 'zod';
import { HEADER_NAME } from '../../lambda/model/http/headers.js';
import { isAddressRange } from '../../lambda/model/http/ip-addresses.js';
import { baseUrlProblem, secureUrlProblem, urlProblem } from '../../lambda/model/http/url-rules.js';
import { isSelector } from '../../lambda/model/routing/selector.js';
import { quote } from './problems.js';
import { BY_TYPE } from './shape.js';

/**
 * Makes a string schema with a custom check. `problem` returns the whole error message, or nothing for a valid string.
 * `wrongType` can replace the usual message for a value that is not a string.
 */
export function checkedString(
  problem: (value: string) => string | undefined | false,
  wrongType?: z.core.$ZodErrorMap,
): z.ZodString {
  return z.string({ error: wrongType }).superRefine((value, context) => {
    const message = problem(value);
    if (message) context.addIssue({ code: 'custom', message });
  });
}

/** Makes a list schema that also accepts a single value, as the short form of a list of one. */
export function oneOrMore<Item extends z.ZodType>(
  item: Item,
  maxItems: number = 1000,
): z.ZodType<z.output<Item>[], z.input<Item> | z.input<Item>[]> {
  const list = z.preprocess(
    (value) => (value === undefined || value === null || Array.isArray(value) ? value : [value]),
    z.array(item).min(1).max(maxItems).meta({ shortForm: 'item' }),
  );
  return list as z.ZodType<z.output<Item>[], z.input<Item> | z.input<Item>[]>;
}

const LOOKS_LIKE_A_SECRET_VALUE = /^(whsec_|sk_|xox[a-z]-|ghp_|secret_)|[0-9a-f]{24}/;

// The message leaves the value out, in case someone has pasted the secret itself.
export const secretName = checkedString(
  (name) =>
    (!/^[A-Za-z0-9][A-Za-z0-9_-]{0,63}$/.test(name) || LOOKS_LIKE_A_SECRET_VALUE.test(name)) &&
    "this is not a secret's name. Give a name of up to 64 letters, digits, - and _, such as github-hook. The value itself never goes in the file.",
);

export const headerName = checkedString(
  (name) =>
    !HEADER_NAME.test(name) && `${quote(name)} is not a header name. Use letters, digits and -, such as X-Api-Key.`,
);

/** Makes a schema for a base URL, to which the gateway appends paths. Trailing slashes are removed. */
export function baseUrl(example: string): z.ZodType<string, string> {
  return checkedString((text) => baseUrlProblem(text, example)).transform((text) =>
    new URL(text).href.replace(/\/+$/, ''),
  );
}

export function anyUrl(example: string): z.ZodString {
  return checkedString((text) => urlProblem(text, example));
}

const authHeader = z.strictObject({
  header: headerName
    .refine(
      (name) =>
        !/^(host|content-length|transfer-encoding|connection|x-gateway-(route|delivery-id|attempt|timestamp|signature))$/i.test(
          name,
        ),
      {
        error: ({ input }) => `the gateway sets ${quote(input)} itself. Use another header, such as X-Gateway-Key.`,
      },
    )
    .describe("The header that n8n's Header Auth credential names, or that a proxy asks for."),
  secret: secretName.describe("The secret that holds the header's value."),
});

const authHeaders = z
  .array(authHeader)
  .min(1)
  .max(4)
  .refine((list) => new Set(list.map(({ header }) => header.toLowerCase())).size === list.length, {
    error: 'a header is named twice, and only one value can be sent. Give each secret a header of its own.',
  });

export const auth = z.union([authHeader, authHeaders], { error: BY_TYPE });

export function selectorProblem(text: string): string | undefined {
  return isSelector(text)
    ? undefined
    : `${quote(text)} is not a selector. Use body.a.b, header.name, query.name, path.name, type or channel.`;
}

/** Gives every way to write one selector the same spelling. Only a header's name can differ, in its case. */
export function caselessSelector(text: string): string {
  return text.startsWith('header.') ? text.toLowerCase() : text;
}

export const notOneSelector: z.core.$ZodErrorMap = ({ input }) =>
  Array.isArray(input)
    ? `${quote(input)} is a list, but this key takes one selector. Give one, such as body.id.`
    : undefined;

export const selector = checkedString(selectorProblem, notOneSelector);

export const addressRanges = oneOrMore(
  checkedString(
    (range) =>
      !isAddressRange(range) &&
      `${quote(range)} is not an address or range. Write it like 203.0.113.0/24 or 2001:db8::/32.`,
  ),
);

export function secureUrl(example: string): z.ZodString {
  return checkedString((text) => secureUrlProblem(text, example));
}

/** Makes a schema for a string that must match a pattern. `what` and `example` go into the error message. */
export function patternString(pattern: RegExp, what: string, example: string): z.ZodString {
  return checkedString(
    (value) => !pattern.test(value) && `${quote(value)} is not ${what}. It should look like ${example}.`,
  );
}
