import { jsonReply } from '../model/reply.js';
import { field } from './facts.js';
import { hmacProvider } from './hmac-engine.js';
import { prefixed } from './signature-header.js';

export const slack = hmacProvider({
  signature: { header: ['x-slack-signature'], format: prefixed('v0='), encoding: 'hex' },
  timestamp: { header: ['x-slack-request-timestamp'], toleranceSeconds: 300 },
  signedText: ({ body }, timestamp) => [`v0:${timestamp}:`, body],
  eventId: field('event_id'),
  type: field('event.type', 'type'),
  handshake: ({ message }) =>
    field('type')(message) === 'url_verification' ? jsonReply({ challenge: field('challenge')(message) }) : undefined,
  sample: (id) => ({
    body: {
      type: 'event_callback',
      event_id: `Ev${id}`,
      event: { type: 'app_mention', channel: 'C0123', text: 'Hello' },
    },
  }),
});
