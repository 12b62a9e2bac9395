import { z } from 'zod';
import { configSchema } from './schema.js';

/** The file's schema, for editors. It has the shapes; the rules between keys are left to `check`. */
export function jsonSchema(): object {
  const schema = z.toJSONSchema(configSchema, { io: 'input', target: 'draft-7', unrepresentable: 'any' });
  return { ...JSON.parse(JSON.stringify(schema), withShortForms), title: 'n8n-gate' };
}

/** zod describes what a short form is expanded to, so fields that have one are marked, and it is put back here. */
function withShortForms(_key: string, node: unknown): unknown {
  if (typeof node !== 'object' || node === null || !('shortForm' in node)) return node;
  const { shortForm, description, default: fallback, ...full } = node as Record<string, unknown>;
  return { description, default: fallback, anyOf: [shortForm === 'item' ? full.items : { type: 'string' }, full] };
}
