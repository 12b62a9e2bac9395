import { field } from './facts.js';
import { hmacProvider } from './hmac-engine.js';
import { listed } from './signature-header.js';

export const stripe = hmacProvider({
  signature: {
    header: ['stripe-signature'],
    format: listed({ separator: ',', timestamp: 't=', signature: 'v1=' }),
    encoding: 'hex',
  },
  timestamp: { toleranceSeconds: 300 },
  signedText: ({ body }, timestamp) => [`${timestamp}.`, body],
  eventId: field('id'),
  type: field('type'),
  sample: (id) => ({ body: { id: `evt_${id}`, object: 'event', type: 'invoice.paid', data: { object: {} } } }),
});
