// A token is a value that is known only during the deploy. Props are validated with a stand-in in each token's place,
// and the tokens are then put back. So one schema serves files and props, and all that is known of a value, such as a
// URL's scheme, is still checked. A token that has no valid stand-in is in a place that synthesis must read.

import { Token, Tokenization } from 'aws-cdk-lib';
import type { z } from 'zod';
import { type Checked, type GatewayConfig, parseConfig, type Reporter } from '../config/config.js';
import { describeProblem, type Problem } from '../config/problems.js';
import { MAX_BURST_SECONDS } from '../config/routes/route-schema.js';
import { configSchema } from '../config/schema.js';
import { checkShape } from '../config/shape.js';
import { isContainer, type Path, valueAt, writtenPath } from '../config/tree.js';
import { UserError } from '../user-error.js';

const LABEL = 'token';
/** A template literal turns a number token into this text. */
const NUMBER_IN_TEXT = /-1\.\d{10,16}e\+289/g;
const STAND_IN_PORT = '49151';

/** `Token.isUnresolved` does not recognise the one item of a list token without its list. */
export function isToken(value: unknown): boolean {
  if (typeof value === 'string') return Token.isUnresolved(value) || Token.isUnresolved([value]);
  return typeof value === 'number' && Token.isUnresolved(value);
}

function withLabels(text: string): string {
  return Tokenization.reverseString(text)
    .mapTokens({ mapToken: () => LABEL })
    .join({ join: (left = '', right = '') => `${left}${right}` });
}

/** A token at the start of a URL stands for its scheme and host. */
function standInUrl(text: string): string {
  const url = withLabels(text);
  const withScheme = url.includes('://') ? url.replace(new RegExp(`^${LABEL}://`), 'https://') : `https://${url}`;
  return withScheme.replace(new RegExp(`^([^/]*//[^/]*):${LABEL}(?=/|$)`), `$1:${STAND_IN_PORT}`);
}

const ARN_END = 'eu-west-1:111122223333';

/** Text that no schema restricts, such as a JWT's audience, needs no stand-in. */
const STAND_INS: readonly (readonly [RegExp, (text: string) => string])[] = [
  [/^(url|apiUrl|editorUrl|publicUrl|jwksUrl|workflowUrl|origins)$/, standInUrl],
  [/^(allowIps|denyIps|exemptIps|ips)$/, () => '192.0.2.0/24'],
  [/^topicArn$/, () => `arn:aws:sns:${ARN_END}:${LABEL}`],
  [/^aclArn$/, () => `arn:aws:wafv2:${ARN_END}:regional/webacl/${LABEL}/${LABEL}`],
  [/^email$/, () => `${LABEL}@example.com`],
  [/^subject$/, () => `CN=${LABEL}`],
  [/^webhookId$/, () => LABEL],
];

/** Synthesis reads these keys, although a stand-in could pass their schema. */
const READ_KEYS = /^(retentionDays|routes\.[^.]+\.(to|aliases)(\.\d+)?(\.path)?)$/;

const REASONS: readonly (readonly [RegExp, string])[] = [
  [/^name$/, 'the names of resources, metrics and secrets start with it'],
  [/^retentionDays$/, "the bucket's expiry is calculated from it"],
  [/^maxConcurrency$/, 'limits.forwarders is calculated from it, unless you set that too'],
  [/^(to|path|aliases|endpoints)$/, 'it checks which paths a route serves and reaches'],
  [/^(secret|\w+Secret|verifyToken)$/, 'it decides who may read each secret. Give an existing secret under "secrets"'],
  [/^basePath$/, "the firewall's rules match it"],
  [/^(n8nCidrs|prefixListIds|email)$/, 'it makes a resource for each item of the list'],
];

const keyOf = (path: Path): string => String(path.findLast((step) => typeof step === 'string'));

/** Returns the message for a token in a place where synthesis needs the value. */
export function tokenProblem(path: Path): Problem {
  const reason = REASONS.find(([keys]) => keys.test(keyOf(path)))?.[1] ?? 'it checks the value, and builds on it';
  return {
    path,
    message: `this is a token, whose value is known only during the deploy. Synthesis needs the value, because ${reason}.`,
  };
}

/** The schema's own message would print the object, and a construct refers to the whole app. */
function objectProblem(value: object, path: Path): Problem {
  const fix =
    'secretArn' in value
      ? 'Give a name here, and give the secret under that name in the "secrets" prop.'
      : 'Give text or a number, such as one of its attributes.';
  return { path, message: `this is a CDK object. ${fix}` };
}

export const isPlain = (value: unknown): value is object =>
  isContainer(value) && (Array.isArray(value) || [Object.prototype, null].includes(Object.getPrototypeOf(value)));

function mapLeaves(value: unknown, change: (leaf: unknown, path: Path) => unknown, path: Path = []): unknown {
  if (!isPlain(value)) return change(value, path);
  if (Array.isArray(value)) return value.map((item, index) => mapLeaves(item, change, [...path, index]));
  const entries = Object.entries(value).map(([key, member]) => {
    if (isToken(key))
      throw new UserError(describeProblem({ path, message: 'a name here is a token. Give the name itself.' }));
    return [key, mapLeaves(member, change, [...path, key])];
  });
  return Object.fromEntries(entries);
}

/**
 * Replaces each token that the schema refuses. A number token is a very large negative number, so the schema's refusal
 * gives the least number that it allows, which becomes the stand-in.
 */
function withStandIns(schema: z.ZodType, input: unknown): unknown {
  const issues = schema.safeParse(input).error?.issues ?? [];
  return mapLeaves(input, (leaf, path) => {
    if (!isToken(leaf)) return leaf;
    if (typeof leaf === 'string') {
      return STAND_INS.find(([keys]) => keys.test(keyOf(path)))?.[1](leaf) ?? leaf;
    }
    // This must not be below the `seconds` beside it.
    if (keyOf(path) === 'maxSeconds') return MAX_BURST_SECONDS;
    const least = issues.flatMap((issue) =>
      issue.code === 'too_small' && issue.path.join() === path.join()
        ? Number(issue.minimum) + (issue.inclusive ? 0 : 1)
        : [],
    );
    return least.length > 0 ? Math.max(...least) : leaf;
  });
}

function parseWithStandIns<Value>(
  schema: z.ZodType,
  given: unknown,
  parse: (input: unknown, report: Reporter) => Checked<Value>,
  name: Path = [],
): Checked<Value> {
  const input = mapLeaves(given, (leaf) =>
    typeof leaf === 'string'
      ? leaf.replace(NUMBER_IN_TEXT, (text) => Tokenization.stringifyNumber(Number(text)))
      : leaf,
  );
  const standIns = withStandIns(schema, input);
  const report: Reporter = (problems) =>
    problems.flatMap((problem) => {
      const written = valueAt(input, problem.path);
      if (isToken(written) && problem.warning) return [];
      const isNeeded = isToken(written) && written === valueAt(standIns, problem.path);
      const { path, message } = isNeeded ? tokenProblem(problem.path) : problem;
      return describeProblem({ path: [...name, ...path], message });
    });
  const { value, warnings } = parse(standIns, report);
  const restored = mapLeaves(value, (leaf, path) => {
    const at = writtenPath(input, path);
    const written = valueAt(input, at);
    if (!isToken(written) || written === valueAt(standIns, at)) return leaf;
    // The schema removes a base URL's final slash.
    return typeof written === 'string' && !String(leaf).endsWith('/') ? written.replace(/\/+$/, '') : written;
  });
  return { value: restored as Value, warnings };
}

/** Does what `parseConfig` does, for props that may hold tokens. */
export function parseConfigWithTokens(input: unknown): Checked<GatewayConfig> {
  const needed: Problem[] = [];
  const hasForwarders = valueAt(input, ['limits', 'forwarders']) !== undefined;
  mapLeaves(input, (leaf, path) => {
    const isRead = READ_KEYS.test(path.join('.')) || (path.at(-1) === 'maxConcurrency' && !hasForwarders);
    const isEmailList = keyOf(path) === 'email' && String(leaf).startsWith('#{');
    if ((isRead || isEmailList) && isToken(leaf)) needed.push(tokenProblem(path));
    if (isContainer(leaf)) needed.push(objectProblem(leaf, path));
  });
  if (needed.length > 0) throw new UserError(needed.map(describeProblem).join('\n'));
  return parseWithStandIns(configSchema, input, parseConfig);
}

/** Does what `requireShape` does, for a prop that may hold tokens. */
export function requireShapeWithTokens<Output>(schema: z.ZodType<Output>, input: unknown, ...name: Path): Output {
  const parse = (standIns: unknown, report: Reporter): Checked<Output> => {
    const result = checkShape(schema, standIns);
    if (result.kind === 'valid') return { value: result.value, warnings: [] };
    const problems = result.problems.map((problem) => ({ ...problem, path: writtenPath(standIns, problem.path) }));
    throw new UserError(report(problems).join('\n'));
  };
  return parseWithStandIns(schema, input, parse, name).value;
}
