import { type OutputUnit, type Schema, Validator } from '@cfworker/json-schema';
import { Refusal } from '../model/refusal.js';

const validators = new WeakMap<object, Validator>();

/** These only say that something further in has failed. */
const WRAPPERS = ['properties', 'items', 'prefixItems', 'allOf', '$ref', 'if', 'patternProperties', 'false'];

function fieldOf({ instanceLocation, keyword, error }: OutputUnit): string {
  const steps = instanceLocation
    .split('/')
    .slice(1)
    .map((step) => decodeURIComponent(step).replaceAll('~1', '/').replaceAll('~0', '~'));
  const named = ['required', 'additionalProperties'].includes(keyword) ? /"(.*)"/.exec(error)?.[1] : undefined;
  return ['body', ...steps, ...(named === undefined ? [] : [named])].join('.').slice(0, 200);
}

export function requireValid(payload: unknown, schema: object): void {
  // The validator marks up the schema that it is given.
  const validator = validators.get(schema) ?? new Validator(structuredClone(schema) as Schema, '2020-12');
  validators.set(schema, validator);
  let errors: OutputUnit[];
  try {
    ({ errors } = validator.validate(payload));
  } catch (error) {
    // It cannot put a key that is not well-formed Unicode into a location.
    throw error instanceof URIError ? new Refusal('malformed_body', 'a key is not valid Unicode') : error;
  }
  const cause = errors.find(({ keyword }) => !WRAPPERS.includes(keyword)) ?? errors.at(-1);
  if (!cause) return;
  const field = fieldOf(cause);
  // The validator's own words can quote a value, so only the sender gets them.
  throw new Refusal('invalid_payload', `${field} fails the schema's "${cause.keyword}"`, {
    message: `${field}: ${cause.error.slice(0, 300)}`,
  });
}
