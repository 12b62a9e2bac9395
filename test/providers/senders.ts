// How each sender signs, written from its documentation or done by its own library. Nothing here uses lambda/.
import { createHash, createHmac, generateKeyPairSync, randomBytes, sign } from 'node:crypto';
import { sign as octokitSign } from '@octokit/webhooks-methods';
import { isValidSlackRequest } from '@slack/bolt';
import { OAuth2Client } from 'google-auth-library';
import { SignJWT } from 'jose';
import { Webhook } from 'standardwebhooks';
import Stripe from 'stripe';
import twilio from 'twilio';
import { expect } from 'vitest';
import { rsaKey, tokenOf } from '../support/key-server.js';

const mac = (key, text, encoding = 'hex', hash = 'sha256') => createHmac(hash, key).update(text).digest(encoding);
const seconds = (at) => Math.floor(at / 1000);
const iso = (at) => new Date(at).toISOString();
const unbase64 = (text) => Buffer.from(text, 'base64');

// A key is what the sender signs with and, where that differs, the secret that the route is given.
const text =
  (prefix = '') =>
  () => ({ key: prefix + randomBytes(24).toString('base64') });
const pair = (type, options, shown) => () => {
  const { privateKey, publicKey } = generateKeyPairSync(type, options);
  return { key: privateKey, secret: shown(publicKey.export({ format: 'der', type: 'spki' })) };
};

export const [ISSUER_KEY, STRANGER_KEY] = [rsaKey('one'), rsaKey('one')];
const issuer = {
  keys: [{ key: ISSUER_KEY }, { key: STRANGER_KEY }],
  noSecret: true,
  coversBody: false,
  timed: true,
  proof: 'authorization',
  credential: true,
};

const CHAT = 'chat@system.gserviceaccount.com';
const GOOGLE = 'https://accounts.google.com';
const ADD_ON = 'service-1234567890@gcp-sa-gsuiteaddons.iam.gserviceaccount.com';
const PUSHER = 'pusher@example.iam.gserviceaccount.com';
const ENDPOINT = 'https://hooks.example.com/google/webhook';

const google =
  (claims) =>
  async ({ key, at }) => {
    const token = await tokenOf(key, claims, at);
    if (key === ISSUER_KEY && Math.abs(at - Date.now()) < 60_000) {
      const certificates = { one: key.publicKey.export({ format: 'pem', type: 'spki' }) };
      await new OAuth2Client().verifySignedJwtWithCertsAsync(token, certificates, claims.aud, [claims.iss]);
    }
    return { authorization: `Bearer ${token}` };
  };

/** A signature of the body alone, in one header. */
const simple = (proof, prefix, encoding, more = {}) => ({
  proof,
  sign: ({ key, body }) => ({ [proof]: prefix + mac(key, body, encoding) }),
  ...more,
});
const shown = (proof, write, more = {}) => ({
  proof,
  sign: ({ key }) => ({ [proof]: write(key) }),
  coversBody: false,
  credential: true,
  ...more,
});
const standard = (name, more) => ({
  proof: `${name}-signature`,
  timed: true,
  newKey: text('whsec_'),
  type: 'user.created',
  dedupes: true,
  body: () => ({ type: 'user.created' }),
  sign: ({ key, body, at, id }) => ({
    [`${name}-id`]: id,
    [`${name}-timestamp`]: seconds(at),
    [`${name}-signature`]: new Webhook(key).sign(id, new Date(at), body),
  }),
  ...more,
});
const inHeaders = (idHeader, typeHeader, type) => ({
  headers: (id) => ({ [idHeader]: id, [typeHeader]: type }),
  type,
  dedupes: true,
});
const inBody = (type, body, dedupes = true) => ({ body, type, dedupes });

/**
 * `sign` returns headers, or `{ body }` or `{ query }` among them. `proof` is the header that carries the proof.
 * A name with a `+` is one more case of the provider before it.
 */
export const SENDERS = {
  slack: {
    ...inBody('app_mention', (id) => ({ type: 'event_callback', event_id: id, event: { type: 'app_mention' } })),
    proof: 'x-slack-signature',
    timed: true,
    sign({ key, body, at }) {
      const headers = {
        'x-slack-request-timestamp': seconds(at),
        'x-slack-signature': `v0=${mac(key, `v0:${seconds(at)}:${body}`)}`,
      };
      expect(isValidSlackRequest({ signingSecret: key, body, headers, nowMilliseconds: at })).toBe(true);
      return headers;
    },
  },
  'google-chat': {
    ...issuer,
    ...inBody('MESSAGE', () => ({ type: 'MESSAGE' })),
    route: { audience: '1234567890' },
    sign: google({ iss: CHAT, aud: '1234567890' }),
    reply: '{}',
  },
  'google-chat+url': {
    ...issuer,
    ...inBody('MESSAGE', () => ({ type: 'MESSAGE' })),
    route: { audience: ENDPOINT },
    sign: google({ iss: 'accounts.google.com', aud: ENDPOINT, email: CHAT, email_verified: true }),
    reply: '{}',
  },
  'google-chat+add-on': {
    ...issuer,
    ...inBody('messagePayload', () => ({ chat: { user: {}, messagePayload: {} } })),
    route: { audience: ENDPOINT, serviceAccount: ADD_ON },
    sign: google({ iss: GOOGLE, aud: ENDPOINT, email: ADD_ON, email_verified: true }),
    reply: '{}',
  },
  'google-pubsub': {
    ...issuer,
    ...inBody('OBJECT_FINALIZE', (id) => ({
      message: { messageId: id, attributes: { eventType: 'OBJECT_FINALIZE' } },
    })),
    route: { audience: ENDPOINT, serviceAccount: PUSHER },
    sign: google({ iss: GOOGLE, aud: ENDPOINT, email: PUSHER, email_verified: true }),
  },
  github: {
    ...inHeaders('x-github-delivery', 'x-github-event', 'push'),
    proof: 'x-hub-signature-256',
    sign: async ({ key, body }) => ({ 'x-hub-signature-256': await octokitSign(key, body) }),
  },
  stripe: {
    ...inBody('invoice.paid', (id) => ({ id, type: 'invoice.paid' })),
    newKey: text('whsec_'),
    proof: 'stripe-signature',
    timed: true,
    sign: ({ key, body, at }) => ({
      'stripe-signature': Stripe.webhooks.generateTestHeaderString({
        payload: body,
        secret: key,
        timestamp: seconds(at),
      }),
    }),
  },
  shopify: simple(
    'x-shopify-hmac-sha256',
    '',
    'base64',
    inHeaders('x-shopify-webhook-id', 'x-shopify-topic', 'orders/create'),
  ),
  'shopify+events': simple(
    'shopify-hmac-sha256',
    '',
    'base64',
    inHeaders('shopify-webhook-id', 'shopify-topic', 'orders/create'),
  ),
  telegram: shown(
    'x-telegram-bot-api-secret-token',
    String,
    inBody('message', (id) => ({ update_id: Number.parseInt(id.slice(0, 8), 16), message: {} })),
  ),
  'standard-webhooks': standard('webhook'),
  svix: standard('svix'),
  'svix+ed25519': standard('svix', {
    newKey: pair('ed25519', {}, (der) => `whpk_${der.subarray(-32).toString('base64')}`),
    sign: ({ key, body, at, id }) => ({
      'svix-id': id,
      'svix-timestamp': seconds(at),
      'svix-signature': `v1,AAAA v1a,${sign(null, Buffer.from(`${id}.${seconds(at)}.${body}`), key).toString('base64')}`,
    }),
  }),
  twilio: {
    form: (id) => `To=%2B15550100&marker=${id}&SmsStatus=received&Body=caf%C3%A9+%26+tea&Tag=b&Tag=a`,
    headers: (id) => ({ 'i-twilio-idempotency-token': id }),
    type: 'received',
    dedupes: true,
    proof: 'x-twilio-signature',
    reply: '<?xml version="1.0" encoding="UTF-8"?><Response/>',
    sign({ key, body, url }) {
      const form = new URLSearchParams(body);
      return {
        'x-twilio-signature': twilio.getExpectedTwilioSignature(key, url, {
          ...Object.fromEntries(form),
          Tag: form.getAll('Tag'),
        }),
      };
    },
  },
  'twilio+json': {
    proof: 'x-twilio-signature',
    reply: '<?xml version="1.0" encoding="UTF-8"?><Response/>',
    sign({ key, body, url }) {
      const [hash, rest] = [`bodySHA256=${twilio.getExpectedBodyHash(body)}`, ['z=a+b', 'next=%2Fx']];
      // API Gateway may hand the keys over in any order.
      return {
        query: `?${[hash, ...rest.toReversed()].join('&')}`,
        'x-twilio-signature': twilio.getExpectedTwilioSignature(key, `${url}?${[...rest, hash].join('&')}`, {}),
      };
    },
  },
  meta: simple('x-hub-signature-256', 'sha256=', 'hex', {
    ...inBody('messages', () => ({ object: 'page', entry: [{ changes: [{ field: 'messages' }] }] })),
    route: { verifyToken: 'key' },
  }),
  discord: {
    ...inBody('2', (id) => ({ type: 2, id })),
    newKey: pair('ed25519', {}, (der) => der.subarray(-32).toString('hex')),
    proof: 'x-signature-ed25519',
    timed: true,
    reply: '{"type":5}',
    sign: ({ key, body, at }) => ({
      'x-signature-timestamp': seconds(at),
      'x-signature-ed25519': sign(null, Buffer.from(seconds(at) + body), key).toString('hex'),
    }),
  },
  teams: {
    ...inBody('message', (id) => ({ type: 'message', id, conversation: { id: 'c' } })),
    proof: 'authorization',
    reply: '{"type":"message","text":"Received."}',
    sign: ({ key, body }) => ({ authorization: `HMAC ${mac(unbase64(key), body, 'base64')}` }),
  },
  'microsoft-graph': {
    ...inBody('created', () => ({ value: [{ changeType: 'created', clientState: 'PROOF' }] }), false),
    coversBody: false,
    sign: ({ key, body }) => ({ body: body.replace('PROOF', key) }),
  },
  zoom: {
    ...inBody('meeting.started', () => ({ event: 'meeting.started' })),
    proof: 'x-zm-signature',
    timed: true,
    sign: ({ key, body, at }) => ({
      'x-zm-request-timestamp': seconds(at),
      'x-zm-signature': `v0=${mac(key, `v0:${seconds(at)}:${body}`)}`,
    }),
  },
  gitlab: shown('x-gitlab-token', String, inHeaders('idempotency-key', 'x-gitlab-event', 'Push Hook')),
  jira: simple('x-hub-signature', 'sha256=', 'hex', {
    ...inBody('jira:issue_created', () => ({ webhookEvent: 'jira:issue_created' })),
    headers: (id) => ({ 'x-atlassian-webhook-identifier': id }),
  }),
  bitbucket: simple('x-hub-signature', 'sha256=', 'hex', inHeaders('x-request-uuid', 'x-event-key', 'repo:push')),
  linear: simple('linear-signature', '', 'hex', {
    ...inHeaders('linear-delivery', 'linear-event', 'Issue'),
    timed: true,
    body: (_, at) => ({ webhookTimestamp: at }),
  }),
  notion: simple(
    'x-notion-signature',
    'sha256=',
    'hex',
    inBody('page.created', (id) => ({ id, type: 'page.created' })),
  ),
  hubspot: {
    proof: 'x-hubspot-signature-v3',
    timed: true,
    sign: ({ key, body, at, url }) => ({
      query: '?to=a%40b.example',
      'x-hubspot-request-timestamp': at,
      'x-hubspot-signature-v3': mac(key, `POST${url}?to=a@b.example${body}${at}`, 'base64'),
    }),
  },
  typeform: simple(
    'typeform-signature',
    'sha256=',
    'base64',
    inBody('form_response', (id) => ({ event_id: id, event_type: 'form_response' })),
  ),
  calendly: {
    ...inBody('invitee.created', () => ({ event: 'invitee.created' })),
    proof: 'calendly-webhook-signature',
    timed: true,
    sign: ({ key, body, at }) => ({
      'calendly-webhook-signature': `t=${seconds(at)},v1=${mac(key, `${seconds(at)}.${body}`)}`,
    }),
  },
  paddle: {
    ...inBody('transaction.paid', (id) => ({ event_id: id, event_type: 'transaction.paid' })),
    proof: 'paddle-signature',
    timed: true,
    sign: ({ key, body, at }) => ({
      'paddle-signature': `ts=${seconds(at)};h1=${mac(key, `${seconds(at)}:${body}`)};h1=${mac('old', body)}`,
    }),
  },
  pagerduty: simple(
    'x-pagerduty-signature',
    `v1=${mac('old', '')},v1=`,
    'hex',
    inBody('incident.triggered', (id) => ({ event: { id, event_type: 'incident.triggered' } })),
  ),
  sentry: simple('sentry-hook-signature', '', 'hex', inHeaders('request-id', 'sentry-hook-resource', 'issue')),
  sendgrid: {
    dedupes: true,
    newKey: pair('ec', { namedCurve: 'P-256' }, (der) => der.toString('base64')),
    proof: 'x-twilio-email-event-webhook-signature',
    timed: true,
    sign: ({ key, body, at }) => ({
      'x-twilio-email-event-webhook-timestamp': seconds(at),
      'x-twilio-email-event-webhook-signature': sign('sha256', Buffer.from(seconds(at) + body), key).toString('base64'),
    }),
  },
  mailgun: {
    ...inBody('delivered', () => ({ signature: 'PROOF', 'event-data': { event: 'delivered' } })),
    coversBody: false,
    timed: true,
    sign: ({ key, body, at, id }) => ({
      body: body.replace(
        '"PROOF"',
        JSON.stringify({
          timestamp: String(seconds(at)),
          token: `t${id}`,
          signature: mac(key, `${seconds(at)}t${id}`),
        }),
      ),
    }),
  },
  zendesk: {
    headers: (id) => ({ 'x-zendesk-webhook-invocation-id': id }),
    dedupes: true,
    proof: 'x-zendesk-webhook-signature',
    timed: true,
    sign: ({ key, body, at }) => ({
      'x-zendesk-webhook-signature-timestamp': iso(at),
      'x-zendesk-webhook-signature': mac(key, iso(at) + body, 'base64'),
    }),
  },
  square: {
    ...inBody('payment.created', (id) => ({ event_id: id, type: 'payment.created' })),
    route: { url: 'https://hooks.example.com/pay?e=1&d=2&c=3&b=%7E&a=5' },
    proof: 'x-square-hmacsha256-signature',
    sign: ({ key, body }) => ({
      query: '?a=5&b=~&c=3&e=1&d=2',
      'x-square-hmacsha256-signature': mac(key, `https://hooks.example.com/pay?e=1&d=2&c=3&b=%7E&a=5${body}`, 'base64'),
    }),
  },
  woocommerce: simple('x-wc-webhook-signature', '', 'base64', {
    ...inHeaders('x-wc-webhook-delivery-id', 'x-wc-webhook-topic', 'order.created'),
    dedupes: false,
    newKey: () => {
      const { key } = text()();
      return { key: `${key}&<'`, secret: `${key}&amp;&lt;&#039;` };
    },
  }),
  xero: simple(
    'x-xero-signature',
    '',
    'base64',
    inBody('CREATE', () => ({ events: [{ eventType: 'CREATE' }] })),
  ),
  twitch: {
    ...inBody('channel.follow', () => ({ subscription: { type: 'channel.follow' } })),
    proof: 'twitch-eventsub-message-signature',
    timed: true,
    sign({ key, body, at, id }) {
      const time = iso(at).replace('Z', '123456Z');
      return {
        'twitch-eventsub-message-id': id,
        'twitch-eventsub-message-timestamp': time,
        'twitch-eventsub-message-signature': `sha256=${mac(key, id + time + body)}`,
      };
    },
  },
  line: simple(
    'x-line-signature',
    '',
    'base64',
    inBody('message', (id, at) => ({ events: [{ type: 'message', webhookEventId: id, deliveryContext: at }] })),
  ),
  intercom: {
    ...inBody('ping', (id) => ({ id, topic: 'ping' })),
    proof: 'x-hub-signature',
    sign: ({ key, body }) => ({ 'x-hub-signature': `sha1=${mac(key, body, 'hex', 'sha1')}` }),
  },
  dropbox: simple('x-dropbox-signature', '', 'hex'),
  airtable: {
    proof: 'x-airtable-content-mac',
    sign: ({ key, body }) => ({ 'x-airtable-content-mac': `hmac-sha256=${mac(unbase64(key), body)}` }),
  },
  hmac: simple('x-signature', '', 'hex'),
  'hmac+sha512': {
    route: {
      signs: 'timestamp-body',
      algorithm: 'sha512',
      encoding: 'base64',
      header: 'X-Sig',
      timestampHeader: 'X-Time',
    },
    proof: 'x-sig',
    timed: true,
    sign: ({ key, body, at }) => ({
      'x-time': seconds(at),
      'x-sig': `sha512=${mac(key, `${seconds(at)}.${body}`, 'base64', 'sha512')}`,
    }),
  },
  'hmac+extended': {
    route: { signs: 'extended' },
    proof: 'x-signature',
    timed: true,
    sign({ key, body, at, url }) {
      const nonce = randomBytes(12).toString('hex');
      const signed = [
        'POST',
        new URL(url).pathname,
        'a=x%20y&a=2&B=%26',
        seconds(at),
        nonce,
        createHash('sha256').update(body).digest('hex'),
      ];
      return {
        query: '?B=%26&a=x+y&a=2',
        'x-timestamp': seconds(at),
        'x-nonce': nonce,
        'x-signature': `sha256=${mac(key, signed.join('\n'))}`,
      };
    },
  },
  jwt: {
    ...issuer,
    route: { issuer: 'https://id.example.com', audience: 'orders' },
    sign: async ({ key, at }) => ({
      authorization: `Bearer ${await tokenOf(key, { iss: 'https://id.example.com', aud: 'orders' }, at)}`,
    }),
  },
  'jwt+secret': {
    coversBody: false,
    timed: true,
    credential: true,
    proof: 'authorization',
    sign: async ({ key, at }) => ({
      authorization: `bearer ${await new SignJWT({ iat: seconds(at), exp: seconds(at) + 300 }).setProtectedHeader({ alg: 'HS256' }).sign(Buffer.from(key))}`,
    }),
  },
  'api-key': shown('x-api-key', String),
  'api-key+header': shown('x-partner-key', String, { route: { header: 'X-Partner-Key' } }),
  bearer: shown('authorization', (key) => `Bearer ${key}`),
  basic: shown('authorization', (key) => `Basic ${Buffer.from(key).toString('base64')}`, { newKey: text('partner:') }),
};

for (const sender of Object.values(SENDERS)) sender.keys ??= [0, 1].map(sender.newKey ?? text());
