import { field } from './facts.js';
import { hmacProvider } from './hmac-engine.js';
import { listed } from './signature-header.js';

export const pagerduty = hmacProvider({
  signature: {
    header: ['x-pagerduty-signature'],
    format: listed({ separator: ',', signature: 'v1=' }),
    encoding: 'hex',
  },
  signedText: ({ body }) => [body],
  eventId: field('event.id'),
  type: field('event.event_type'),
  sample: (id) => ({ body: { event: { id, event_type: 'incident.triggered' } } }),
});
