import { emptyReply } from '../model/reply.js';
import { field } from './facts.js';
import { hmacProvider } from './hmac-engine.js';
import { prefixed } from './signature-header.js';

export const notion = hmacProvider({
  signature: { header: ['x-notion-signature'], format: prefixed('sha256='), encoding: 'hex' },
  signedText: ({ body }) => [body],
  eventId: field('id'),
  type: field('type'),
  // Notion delivers the key itself, in a request that anyone could send.
  greeting({ message }) {
    const offered = message.body.length < 1024 ? field('verification_token')(message) : undefined;
    return offered && /^[\w-]{1,200}$/.test(offered) ? { reply: emptyReply(), offered } : undefined;
  },
  sample: (id) => ({ body: { id, type: 'page.created' } }),
});
