import { emptyReply } from '../model/reply.js';
import { field } from './facts.js';
import { hmacProvider } from './hmac-engine.js';
import { prefixed } from './signature-header.js';

export const intercom = hmacProvider({
  signature: { header: ['x-hub-signature'], format: prefixed('sha1='), algorithm: 'sha1', encoding: 'hex' },
  signedText: ({ body }) => [body],
  eventId: field('id'),
  type: field('topic'),
  greeting: ({ message }) => (message.method === 'HEAD' ? { reply: emptyReply() } : undefined),
  sample: (id) => ({ body: { type: 'notification_event', id: `notif_${id}`, topic: 'conversation.user.created' } }),
});
