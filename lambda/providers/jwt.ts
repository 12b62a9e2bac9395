import { field } from './facts.js';
import { isPem } from './public-key-engine.js';
import { tokenProvider } from './token-engine.js';

export const jwt = tokenProvider(
  ({ jwksUrl, algorithms, issuer, audience, claims }) => ({
    jwksUrl,
    algorithms: algorithms ?? (jwksUrl ? ['RS256', 'ES256'] : ['HS256']),
    issuers: issuer === undefined ? undefined : [issuer],
    audience,
    claims,
  }),
  {
    secretSource: 'own',
    secretProblem: (secret) =>
      isPem(secret) ? 'is a PEM key, but a shared secret is needed: give public keys with jwksUrl' : undefined,
    options: ['header', 'issuer', 'algorithms', 'claims'],
    type: field('type'),
  },
);
