import { field } from './facts.js';
import type { Provider } from './provider.js';

export const none: Provider = {
  secretSource: 'none',
  verify: () => undefined,
  sign: ({ message }) => message,
  type: field('type'),
};
