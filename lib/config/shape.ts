// Checks a value against a zod schema, and words what is wrong for a person.

import { z } from 'zod';
import { UserError } from '../user-error.js';
import { describeProblem, type Problem, quote, suggest } from './problems.js';
import { isContainer, type Path, valueAt } from './tree.js';

const KINDS: Readonly<Record<string, string>> = {
  string: 'text',
  number: 'a number',
  int: 'a whole number',
  boolean: 'true or false',
  array: 'a list',
  object: 'a set of keys and values',
  record: 'a set of keys and values',
};

function wrongType(expected: string, input: unknown, path: Path): string {
  const kind = KINDS[expected] ?? expected;
  if (input === undefined && path.at(-1) === 'to') return 'this is missing. Add it, such as "to: /webhook/orders".';
  if (input === undefined) return `this is missing. Add it, as ${kind}.`;
  if (input === null)
    return path.length > 0
      ? `this is empty. Give ${kind}.`
      : 'the file is empty. It needs name, destinations and routes.';
  const shown = /secret/i.test(String(path.at(-1))) ? 'this' : quote(input);
  if (expected === 'string' && !isContainer(input)) return `${shown} is not text. Put it in quotes.`;
  const numeric = typeof input === 'string' && /^\d+$/.test(input) && ['number', 'int'].includes(expected);
  return `${shown} is not ${kind}. ${numeric ? 'Remove the quotes.' : `Give ${kind}.`}`;
}

function word(issue: z.core.$ZodRawIssue): string | undefined {
  const value = quote(issue.input);
  switch (issue.code) {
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
      // Only here is the object's schema at hand, so its keys travel in the message.
      return issue.inst instanceof z.ZodObject ? Object.keys(issue.inst.shape).join(' ') : '';
    default:
      return undefined;
  }
}

function problemsOf(issue: z.core.$ZodIssue): Problem[] {
  const path = issue.path as Path;
  switch (issue.code) {
    case 'unrecognized_keys':
      return issue.keys.map((key) => ({
        path: [...path, key],
        message: `${quote(key)} is not a known key. ${suggest(key, issue.message.split(' '))}`,
      }));
    case 'invalid_key':
      return issue.issues.map(({ message }) => ({ path, message }));
    case 'invalid_type':
      return [{ path, message: wrongType(issue.expected, issue.input, path) }];
    default:
      return [{ path, message: issue.message }];
  }
}

export function checkShape<Output>(schema: z.ZodType<Output>, input: unknown): { value?: Output; problems: Problem[] } {
  const result = schema.safeParse(input, { error: word, reportInput: true });
  return result.success ? { value: result.data, problems: [] } : { problems: result.error.issues.flatMap(problemsOf) };
}

/** Each key of an object schema, parsed alone, so that rules can judge the sound ones while others are wrong. */
export function soundParts<Schema extends z.ZodObject>(schema: Schema, input: unknown): Partial<z.output<Schema>> {
  const entries = Object.entries<z.ZodType>(schema.shape).map(([key, field]) => [
    key,
    field.safeParse(valueAt(input, [key])).data,
  ]);
  return Object.fromEntries(entries.filter(([, value]) => value !== undefined));
}

/** For a value that has no rules beyond its shape. `name` says what it is in an error. */
export function requireShape<Output>(schema: z.ZodType<Output>, input: unknown, ...name: Path): Output {
  const { value, problems } = checkShape(schema, input);
  if (problems.length > 0)
    throw new UserError(
      problems.map((problem) => describeProblem({ ...problem, path: [...name, ...problem.path] })).join('\n'),
    );
  return value as Output;
}
