// Checks a value against a zod schema, and turns zod's issues into messages that say how to fix them.

import { z } from 'zod';
import { UserError } from '../user-error.js';
import { describeProblem, type Problem, quote, suggest } from './problems.js';
import { isContainer, type Path, valueAt } from './tree.js';

const TYPE_NAMES: Readonly<Record<string, string>> = {
  string: 'text',
  number: 'a number',
  int: 'a whole number',
  boolean: 'true or false',
  array: 'a list',
  object: 'a set of keys and values',
  record: 'a set of keys and values',
};

function wrongTypeMessage(expected: string, input: unknown, path: Path): string {
  const kind = TYPE_NAMES[expected] ?? expected;
  if (input === undefined) return `this is missing. Add it, as ${kind}.`;
  if (input === null)
    return path.length > 0
      ? `this is empty. Give ${kind}.`
      : 'the file is empty. It needs name, destinations and routes.';
  const shown = /secret/i.test(String(path.at(-1))) ? 'this' : quote(input);
  if (expected === 'string' && !isContainer(input)) return `${shown} is not text. Put it in quotes.`;
  if (expected === 'string' && ['format', 'signs'].includes(String(path.at(-1))))
    return 'YAML reads text that starts with { as a set of keys. Put it in quotes, as in "{body}".';
  const numeric = typeof input === 'string' && /^\d+$/.test(input) && ['number', 'int'].includes(expected);
  return `${shown} is not ${kind}. ${numeric ? 'Remove the quotes.' : `Give ${kind}.`}`;
}

/** Stands for `wrongTypeMessage`, which needs the issue's whole path. A schema's own message comes before this. */
const WRONG_TYPE = 'wrong type';

function issueMessage(issue: z.core.$ZodRawIssue): string | undefined {
  const value = quote(issue.input);
  switch (issue.code) {
    case 'invalid_type':
      return WRONG_TYPE;
    case 'invalid_value':
      return `${value} is not allowed here. ${suggest(String(issue.input), issue.values.map(String))}`;
    case 'too_big':
      if (issue.origin === 'array') return `the list is too long. Give at most ${issue.maximum}.`;
      return `${value} is too ${issue.origin === 'string' ? 'long' : 'large'}. The most is ${issue.maximum}.`;
    case 'too_small':
      if (issue.origin === 'array' || issue.origin === 'string')
        return `${value} is too short. Give at least ${issue.minimum}, or remove the key.`;
      return `${value} is too small. It must be ${issue.inclusive ? 'at least' : 'more than'} ${issue.minimum}.`;
    case 'unrecognized_keys':
      // The object's schema is available only here. Its keys are passed in the message, so that `problemsOf` can
      // suggest one of them.
      return issue.inst instanceof z.ZodObject ? Object.keys(issue.inst.shape).join(' ') : '';
    default:
      return undefined;
  }
}

/** Give this as a union's error to report the problems of the one form that has the input's type. */
export const BY_TYPE = 'by type';

function problemsOf(issue: z.core.$ZodIssue): Problem[] {
  const path = issue.path as Path;
  switch (issue.code) {
    case 'unrecognized_keys':
      return issue.keys.map((key) => ({
        path: [...path, key],
        message: `${quote(key)} is not a known key. ${suggest(key, issue.message.split(' '))}`,
      }));
    case 'invalid_union': {
      if (issue.message !== BY_TYPE) return [{ path, message: issue.message }];
      const fits = issue.errors.find((all) => !all.some((one) => one.code === 'invalid_type' && one.path.length === 0));
      return (fits ?? issue.errors[0] ?? []).flatMap((one) => problemsOf({ ...one, path: [...path, ...one.path] }));
    }
    case 'invalid_key':
      return issue.issues.map(({ message }) => ({ path, message }));
    case 'invalid_type':
      if (issue.message !== WRONG_TYPE) return [{ path, message: issue.message }];
      return [{ path, message: wrongTypeMessage(issue.expected, issue.input, path) }];
    default:
      return [{ path, message: issue.message }];
  }
}

export type ShapeResult<Value> =
  | { readonly kind: 'valid'; readonly value: Value }
  | { readonly kind: 'invalid'; readonly problems: readonly Problem[] };

export function checkShape<Output>(schema: z.ZodType<Output>, input: unknown): ShapeResult<Output> {
  const result = schema.safeParse(input, { error: issueMessage, reportInput: true });
  return result.success
    ? { kind: 'valid', value: result.data }
    : { kind: 'invalid', problems: result.error.issues.flatMap(problemsOf) };
}

/**
 * Parses each key of an object schema on its own, and leaves out the invalid ones. Rules can then check the valid keys
 * even while others are wrong.
 */
export function parseValidKeys<Schema extends z.ZodObject>(schema: Schema, input: unknown): Partial<z.output<Schema>> {
  const entries = Object.entries<z.ZodType>(schema.shape).map(([key, field]) => [
    key,
    field.safeParse(valueAt(input, [key])).data,
  ]);
  return Object.fromEntries(entries.filter(([, value]) => value !== undefined));
}

/**
 * Returns the parsed value, or throws. Use it for a value that has no rules beyond its shape. `name` is the path that
 * an error shows for the value.
 */
export function requireShape<Output>(schema: z.ZodType<Output>, input: unknown, ...name: Path): Output {
  const result = checkShape(schema, input);
  if (result.kind === 'valid') return result.value;
  throw new UserError(
    result.problems.map((problem) => describeProblem({ ...problem, path: [...name, ...problem.path] })).join('\n'),
  );
}
