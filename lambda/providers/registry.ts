import { Refusal } from '../model/refusal.js';
import { apiKey } from './api-key.js';
import { github } from './github.js';
import type { Provider } from './provider.js';
import { slack } from './slack.js';
import { stripe } from './stripe.js';

export const PROVIDERS: ReadonlyMap<string, Provider> = new Map(
  Object.entries({ slack, github, stripe, 'api-key': apiKey }),
);

export function providerOf(id: string): Provider {
  const provider = PROVIDERS.get(id);
  if (!provider) throw new Refusal('unavailable', `this version of the gateway has no provider "${id}"`);
  return provider;
}
