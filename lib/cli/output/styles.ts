/** The SGR codes that turn each style on and off. */
const CODES = { bold: [1, 22], dim: [2, 22], red: [31, 39], green: [32, 39], yellow: [33, 39] } as const;

export type Style = keyof typeof CODES;

const STATUS_WORDS: readonly (readonly [Style, readonly string[]])[] = [
  ['green', ['delivered', 'ok', 'healthy', 'active']],
  ['yellow', ['pending', 'paused', 'warning', 'WARNING', 'pending (running)', 'registering', 'unpublished']],
  ['red', ['dead', 'failing', 'FAILED', 'missing', 'MISSING', 'delivered (failed)', 'refused', 'blocked']],
  ['dim', ['cancelled', 'superseded', 'dropped', 'skipped', 'closed', 'delivered (ignored by the node)']],
];

export function styleOfStatus(text: string): Style | undefined {
  return STATUS_WORDS.find(([, words]) => words.includes(text))?.[0];
}

/** The text must already be escaped. */
export function styled(text: string, style: Style | undefined): string {
  if (!style || !text) return text;
  const [on, off] = CODES[style];
  return `\u001b[${on}m${text}\u001b[${off}m`;
}
