import { emptyReply, jsonReply } from '../../model/http/reply.js';
import { bodyOf, type Message } from '../../model/http/request.js';
import { MINUTE } from '../../model/time.js';
import { field } from '../engine/extractors.js';
import { hmacProvider } from '../engine/hmac-provider.js';
import { RESPONSE_URL_LIFETIME, requestTypeOf, slackChatReplies } from './slack-chat-replies.js';

/** A command expires two minutes before its `response_url`, which leaves time to tell the user that it will not run. */
export const SLASH_COMMAND_LIFETIME = RESPONSE_URL_LIFETIME - 2 * MINUTE;

function isCertificateCheck(message: Message): boolean {
  return message.body.length < 1024 && bodyOf(message).form?.get('ssl_check') === '1';
}

export const slack = hmacProvider({
  header: 'x-slack-signature',
  format: 'v0={signature}',
  signs: 'v0:{timestamp}:{body}',
  // Slack's own library refuses an older time, so its retries must have a new one.
  timestamp: { header: 'x-slack-request-timestamp', toleranceSeconds: 300 },
  secretHelp: "The app's signing secret",
  replyHelp: 'Answers the signed `url_verification` and the unsigned `ssl_check`',
  note: 'One route can take events, commands and interactivity. Only events have an id',
  eventId: field('event_id'),
  type: field('command', 'event.type', 'type'),
  channel: field(
    'event.channel',
    'event.channel.id',
    'event.channel_id',
    'event.item.channel',
    'event.assistant_thread.channel_id',
    'channel_id',
    'channel.id',
    'container.channel_id',
    'response_urls.0.channel_id',
  ),
  unsignedHandshake: ({ message }) => (isCertificateCheck(message) ? { reply: emptyReply() } : undefined),
  handshake: ({ message }) =>
    field('type')(message) === 'url_verification' ? jsonReply({ challenge: field('challenge')(message) }) : undefined,
  chatReplies: slackChatReplies,
  staleAt: (message, receivedAt) =>
    requestTypeOf(message) === 'command' ? receivedAt + SLASH_COMMAND_LIFETIME : undefined,
  sample: (id) => ({
    body: {
      type: 'event_callback',
      event_id: `Ev${id}`,
      event: { type: 'app_mention', channel: 'C0123', text: 'Hello' },
    },
  }),
});
