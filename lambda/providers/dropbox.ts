import { textReply } from '../model/reply.js';
import { query } from './facts.js';
import { hmacProvider } from './hmac-engine.js';

export const dropbox = hmacProvider({
  signature: { header: ['x-dropbox-signature'], encoding: 'hex' },
  signedText: ({ body }) => [body],
  // No event id: separate changes give identical bodies.
  greeting({ message }) {
    const challenge = message.method === 'GET' ? query('challenge')(message) : undefined;
    return challenge === undefined ? undefined : { reply: textReply(challenge) };
  },
  sample: () => ({ body: { list_folder: { accounts: ['dbid:example'] } } }),
});
