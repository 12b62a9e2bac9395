import { Refusal } from '../model/refusal.js';
import { authorization } from './credential-engine.js';
import { same, withHeader } from './evidence.js';
import { field } from './facts.js';
import type { Provider } from './provider.js';

export const bearer: Provider = {
  secretSource: 'own',
  verify({ message, secret }) {
    if (same(authorization(message, 'Bearer', 'missing_bearer'), secret)) return undefined;
    throw new Refusal('invalid_token', 'the bearer token does not match the secret');
  },
  sign: ({ message, secret }) => withHeader(message, 'authorization', `Bearer ${secret}`),
  credentialHeaders: () => ['authorization'],
  type: field('type'),
};
