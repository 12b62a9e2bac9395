import { bodyHash, field } from './facts.js';
import { hmacProvider } from './hmac-engine.js';
import { listed } from './signature-header.js';

export const calendly = hmacProvider({
  signature: {
    header: ['calendly-webhook-signature'],
    format: listed({ separator: ',', timestamp: 't=', signature: 'v1=' }),
    encoding: 'hex',
  },
  signedText: ({ body }, timestamp) => [`${timestamp}.`, body],
  timestamp: { toleranceSeconds: 180 },
  secretSource: 'typed',
  eventId: bodyHash,
  type: field('event'),
  sample: (id) => ({ body: { event: 'invitee.created', payload: { uri: id } } }),
});
