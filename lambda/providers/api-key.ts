import { Refusal } from '../model/refusal.js';
import type { Scheme } from '../model/route.js';
import { requireHeader, same, withHeader } from './evidence.js';
import type { Provider } from './provider.js';

const headerOf = (scheme: Scheme): string => (scheme.header ?? 'x-api-key').toLowerCase();

export const apiKey: Provider = {
  verify({ message, scheme, secret }) {
    if (!same(requireHeader(message, [headerOf(scheme)], 'bad_credentials'), secret)) {
      throw new Refusal('bad_credentials', `the ${headerOf(scheme)} header does not match the secret`);
    }
  },
  sign: ({ message, scheme, secret }) => withHeader(message, headerOf(scheme), secret),
  credentialHeaders: (scheme) => [headerOf(scheme)],
};
