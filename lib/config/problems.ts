import { distance } from 'fastest-levenshtein';
import type { Path } from './tree.js';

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

export function describeProblem({ path, message }: Problem): string {
  const key = path
    .map((step) => (typeof step === 'number' ? `[${step}]` : `.${step}`))
    .join('')
    .slice(1);
  return key ? `${key}: ${message}` : message;
}
