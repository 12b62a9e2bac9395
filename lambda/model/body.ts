import { isDeeperThan, textAt } from './json-text.js';

const FORM = 'application/x-www-form-urlencoded';

/** Deeper JSON counts as unreadable: it would cost far more memory than its size, and a schema's check its stack. */
const MAX_DEPTH = 200;

interface Json {
  readonly text: string;
  readonly value: unknown;
}

function parseJson(source: string | null | undefined): Json | undefined {
  if (!source) return undefined;
  const text = source.replace(/^\uFEFF/, '');
  if (isDeeperThan(text, MAX_DEPTH)) return undefined;
  try {
    return { text, value: JSON.parse(text) };
  } catch {
    return undefined;
  }
}

function walk(root: unknown, path: readonly string[]): unknown {
  let value = root;
  for (const step of path) {
    if (typeof value !== 'object' || value === null) return undefined;
    value = Object.prototype.propertyIsEnumerable.call(value, step) ? Reflect.get(value, step) : undefined;
  }
  return value;
}

/** A read-only view of a body: JSON, form fields, or the JSON in a form's `payload`. The bytes are never rewritten. */
export class Body {
  readonly form?: URLSearchParams;
  readonly json?: Json;

  constructor(bytes: Buffer, mediaType: string) {
    const text = bytes.toString();
    // Some senders label JSON as text or, as curl does, as a form.
    this.json = parseJson(text);
    if (mediaType === FORM && !this.json) {
      this.form = new URLSearchParams(text);
      this.json = parseJson(this.form.get('payload'));
    }
  }

  /** The value at a path, of any type. */
  value(...path: readonly string[]): unknown {
    const inPayload = this.form && path[0] === 'payload' && path.length > 1;
    return (
      walk(this.json?.value, path) ??
      (inPayload ? walk(this.json?.value, path.slice(1)) : (this.form?.get(path.join('.')) ?? undefined))
    );
  }

  /** The JSON at a path, as the sender wrote it. */
  source(...path: readonly string[]): string | undefined {
    if (!this.json) return undefined;
    return (
      textAt(this.json.text, path) ??
      (this.form && path[0] === 'payload' ? textAt(this.json.text, path.slice(1)) : undefined)
    );
  }

  /** The string, number or boolean at a path, as text. A number too large to parse exactly keeps its digits. */
  text(...path: readonly string[]): string | undefined {
    const value = this.value(...path);
    if (typeof value === 'number') return Number.isSafeInteger(value) ? String(value) : this.source(...path);
    return typeof value === 'string' || typeof value === 'boolean' ? String(value) : undefined;
  }
}
