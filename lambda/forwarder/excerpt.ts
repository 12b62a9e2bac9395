/** Short enough that a delivery with one attempt stays within one DynamoDB write unit. */
const EXCERPT_BYTES = 240;

/** The start of a response, for an operator to read. A workflow that echoes its headers would echo our secrets. */
export function excerptOf(body: Buffer, confidential: readonly string[]): string | undefined {
  let text = body.toString('utf8', 0, 16 * 1024);
  for (const value of confidential) {
    text = text.replaceAll(value, '[hidden]').replaceAll(JSON.stringify(value).slice(1, -1), '[hidden]');
  }
  const bytes = Buffer.from(text);
  if (bytes.length <= EXCERPT_BYTES) return text || undefined;
  return `${bytes.toString('utf8', 0, EXCERPT_BYTES).replace(/\uFFFD$/, '')}…`;
}
