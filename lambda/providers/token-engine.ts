import type { Scheme } from '../model/route.js';
import { authorization } from './credential-engine.js';
import { requireHeader, withHeader } from './evidence.js';
import type { Fault, Provider, SchemeOption, Traits } from './provider.js';

/** What a JWT must be. With no `jwksUrl`, the key is the scheme's secret. */
export interface TokenRules {
  readonly jwksUrl?: string;
  readonly algorithms: readonly string[];
  readonly issuers?: readonly string[];
  readonly audience?: string;
  /** Claims that must have exactly these values. */
  readonly claims?: Readonly<Record<string, string | number | boolean>>;
}

/** Most routes take no tokens, so a cold start does not load jose. */
const tokens = (): Promise<typeof import('./tokens.js')> => import('./tokens.js');

export function tokenProvider(rulesOf: (scheme: Scheme) => TokenRules, traits: Traits): Provider {
  return {
    ...traits,
    options: [...(traits.options ?? []), 'audience', 'jwksUrl', 'jwks', 'toleranceSeconds'],
    async verify(check) {
      const { message, scheme } = check;
      const token = scheme.header
        ? requireHeader(message, [scheme.header.toLowerCase()], 'missing_bearer')
        : authorization(message, 'Bearer', 'missing_bearer');
      return (await tokens()).verifyToken(token, rulesOf(scheme), check);
    },
    async sign(signing) {
      const { message, scheme } = signing;
      const token = await (await tokens()).signToken(rulesOf(scheme), signing);
      return withHeader(
        message,
        scheme.header?.toLowerCase() ?? 'authorization',
        scheme.header ? token : `Bearer ${token}`,
      );
    },
    credentialHeaders: (scheme) => [scheme.header?.toLowerCase() ?? 'authorization'],
  };
}

/** Without an audience and the like, a token that its issuer made for someone else would pass. */
export function needs(scheme: Partial<Scheme>, key: SchemeOption, meaning: string): Fault | false {
  return (
    scheme[key] === undefined && { key, message: `this is missing, and ${scheme.provider} needs it. Give ${meaning}.` }
  );
}
