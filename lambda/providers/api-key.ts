import { headerCredential } from './credential-engine.js';
import { field } from './facts.js';

export const apiKey = headerCredential('x-api-key', { secretSource: 'own', options: ['header'], type: field('type') });
