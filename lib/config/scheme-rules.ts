import type { SchemeOption } from '../../lambda/providers/provider.js';
import { PROVIDERS } from '../../lambda/providers/registry.js';
import { needsSecret } from '../../lambda/providers/verification.js';
import { type Problem, quote } from './problems.js';
import { type ParsedScheme, schemeSchema } from './scheme-schema.js';

const OPTIONS = Object.keys(schemeSchema.shape).filter(
  (key) => !['provider', 'secret'].includes(key),
) as SchemeOption[];

/** Without these, a token that its issuer made for someone else would pass. */
function requiredKeys(scheme: Partial<ParsedScheme>): Partial<Record<SchemeOption, string>> {
  if (scheme.provider === 'google-chat') return { audience: "the app's project number, or its endpoint URL" };
  if (scheme.provider === 'google-pubsub')
    return {
      audience: "the subscription's audience, by default its push URL",
      serviceAccount: "the subscription's service account",
    };
  return scheme.provider === 'jwt' && scheme.jwksUrl ? { issuer: "the tokens' iss", audience: "the tokens' aud" } : {};
}

export function* schemeProblems(scheme: Partial<ParsedScheme>, outboundSecrets: readonly string[]): Generator<Problem> {
  const { provider: id = '' } = scheme;
  const provider = PROVIDERS.get(id);
  for (const key of ['secret', 'verifyToken'] as const) {
    if (outboundSecrets.includes(scheme[key] ?? '')) {
      yield {
        path: [key],
        message: `${quote(scheme[key])} is also used towards n8n or the audit endpoint, so a sender could pass for the gateway. Give the route a secret of its own.`,
      };
    }
  }
  if (!provider) return;

  const needed = needsSecret({ ...scheme, provider: id });
  if (needed && !scheme.secret) {
    yield {
      path: ['secret'],
      message: `${id} needs a secret. Add its name, such as "secret: ${id}-hook"${id === 'jwt' ? ', or add a jwksUrl' : ''}.`,
    };
  }
  if (!needed && scheme.secret)
    yield { path: ['secret'], message: `${id} would not use ${quote(scheme.secret)} here. Remove the key.` };
  for (const key of OPTIONS) {
    if (scheme[key] !== undefined && !provider.options?.includes(key))
      yield { path: [key], message: `${id} would ignore ${quote(scheme[key])}. Remove the key.` };
  }
  for (const [key, meaning] of Object.entries(requiredKeys(scheme))) {
    if (!(key in scheme)) yield { path: [key], message: `this is missing, and ${id} needs it. Give ${meaning}.` };
  }

  const mixed = scheme.algorithms?.find((name) => name.startsWith('HS') === Boolean(scheme.jwksUrl));
  if (mixed)
    yield {
      path: ['algorithms'],
      message: `${quote(mixed)} needs ${scheme.jwksUrl ? 'a shared secret, not a jwksUrl' : 'a jwksUrl, not a shared secret'}. Change one of the two.`,
    };
  if (id === 'hmac' && scheme.nonce && scheme.signs !== 'extended') {
    yield {
      path: ['nonce'],
      message:
        'the nonce is not signed in this mode, so it stops only accidental repeats. To stop replays, use "signs: extended".',
      warning: true,
    };
  }
  if (id === 'hmac' && scheme.nonce === false && scheme.signs === 'extended')
    yield { path: ['nonce'], message: 'extended always needs a nonce. Remove the key.' };
  if (id === 'google-chat' && !scheme.serviceAccount && /\D/.test(scheme.audience ?? '')) {
    yield {
      path: ['audience'],
      message: "anyone's Chat app can get a token for a URL. Use the project number as the audience if you can.",
      warning: true,
    };
  }
  if (id === 'meta' && !scheme.verifyToken) {
    yield {
      path: ['verifyToken'],
      message: "Meta's set-up request will fail without it. Name a secret for the verify token.",
      warning: true,
    };
  }
}
