import { Refusal } from '../model/refusal.js';
import { GOOGLE_KEYS_ORIGIN } from '../providers/google-identity.js';
import type { Trust } from '../providers/provider.js';
import type { Store } from '../store/store.js';

export function trustIn({ secrets, settings }: Store): Trust {
  return {
    secret: (name, options) => secrets.accepted(name, options?.recheck),
    async keySet(url, scheme) {
      const { origin } = new URL(url);
      if (origin !== GOOGLE_KEYS_ORIGIN && !settings.jwksOrigins.includes(origin)) {
        throw new Refusal('unavailable', `${origin} was not a JWKS host at deploy time`);
      }
      return (await import('../network/key-sets.js')).keySetAt(url, scheme.jwks);
    },
  };
}
