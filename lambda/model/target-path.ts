/** The only parts of n8n that the gateway calls. The editor, `/rest` and the API share their port. */
export const N8N_PREFIXES = [
  'webhook',
  'webhook-test',
  'webhook-waiting',
  'form',
  'form-test',
  'form-waiting',
] as const;

const PLAIN_SEGMENT = /^[A-Za-z0-9._~:@+=,-]+$/;

/**
 * Why a path may not be called, if it may not. Nothing is normalised: any spelling that some proxy on the way could
 * read as another path is refused.
 */
export function targetPathProblem(path: string): string | undefined {
  const [root, prefix, ...segments] = path.replace(/\/$/, '').split('/');
  if (path.includes('%')) return 'has a percent-encoded character';
  if (path.includes('//')) return 'has an empty segment (//)';
  if (root !== '' || !N8N_PREFIXES.some((allowed) => allowed === prefix)) {
    return "is outside n8n's webhook and form prefixes";
  }
  if (segments.length === 0) return `names nothing under /${prefix}`;
  if (segments.some((segment) => /^\.+$/.test(segment))) return 'has a . or .. segment';
  if (!segments.every((segment) => PLAIN_SEGMENT.test(segment))) {
    return 'has a character other than letters, digits and . _ ~ : @ + = , -';
  }
  return path.length > 512 ? 'is longer than 512 characters' : undefined;
}
