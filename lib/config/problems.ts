import { distance } from 'fastest-levenshtein';

/** A fault that the user can mend. Its message is all they need, so it is shown with no stack. */
export class UserError extends Error {
  override readonly name = 'UserError';
}

export type Path = readonly (string | number)[];

export interface Problem {
  readonly path: Path;
  /** The value and the fix. */
  readonly message: string;
  readonly warning?: boolean;
}

export function quote(value: unknown): string {
  const text = JSON.stringify(value) ?? String(value);
  return text.length > 80 ? `${text.slice(0, 77)}…` : text;
}

/** Names the likely intention, or else lists the choices. */
export function suggest(given: string, choices: readonly string[]): string {
  const plain = (text: string): string => text.toLowerCase().replace(/[-_ ]/g, '');
  const [best] = choices
    .map((choice) => ({ choice, gap: distance(plain(given), plain(choice)) }))
    .sort((a, b) => a.gap - b.gap);
  if (best && best.gap <= Math.min(given.length / 2, Math.max(2, given.length / 4)))
    return `Did you mean "${best.choice}"?`;
  return choices.length > 0 ? `Use one of: ${choices.join(', ')}.` : 'There are none.';
}

export function valueAt(root: unknown, path: Path): unknown {
  return path.reduce<unknown>((value, step) => (isContainer(value) ? Reflect.get(value, step) : undefined), root);
}

export function isContainer(value: unknown): value is object {
  return typeof value === 'object' && value !== null;
}

/** The schema reads `to: /path` and a lone value as lists of one. This gives a path as the user wrote it. */
export function writtenPath(root: unknown, path: Path): Path {
  const written: (string | number)[] = [];
  for (const step of path) {
    const value = valueAt(root, written);
    if (value !== undefined && value !== null && !isContainer(value)) break;
    if (typeof step !== 'number' || Array.isArray(value)) written.push(step);
  }
  return written;
}

export function describeProblem({ path, message }: Problem): string {
  const key = path
    .map((step) => (typeof step === 'number' ? `[${step}]` : `.${step}`))
    .join('')
    .slice(1);
  return key ? `${key}: ${message}` : message;
}

export function entriesAt(root: unknown, ...path: Path): [string, unknown][] {
  const value = valueAt(root, path);
  return isContainer(value) ? Object.entries(value) : [];
}
