import { Refusal } from '../model/refusal.js';
import { airtable } from './airtable.js';
import { apiKey } from './api-key.js';
import { basic } from './basic.js';
import { bearer } from './bearer.js';
import { bitbucket } from './bitbucket.js';
import { calendly } from './calendly.js';
import { discord } from './discord.js';
import { dropbox } from './dropbox.js';
import { github } from './github.js';
import { gitlab } from './gitlab.js';
import { googleChat } from './google-chat.js';
import { googlePubsub } from './google-pubsub.js';
import { hmac } from './hmac.js';
import { hubspot } from './hubspot.js';
import { intercom } from './intercom.js';
import { jira } from './jira.js';
import { jwt } from './jwt.js';
import { line } from './line.js';
import { linear } from './linear.js';
import { mailgun } from './mailgun.js';
import { meta } from './meta.js';
import { microsoftGraph } from './microsoft-graph.js';
import { none } from './none.js';
import { notion } from './notion.js';
import { paddle } from './paddle.js';
import { pagerduty } from './pagerduty.js';
import type { Provider } from './provider.js';
import { sendgrid } from './sendgrid.js';
import { sentry } from './sentry.js';
import { shopify } from './shopify.js';
import { slack } from './slack.js';
import { square } from './square.js';
import { standardWebhooks } from './standard-webhooks.js';
import { stripe } from './stripe.js';
import { svix } from './svix.js';
import { teams } from './teams.js';
import { telegram } from './telegram.js';
import { twilio } from './twilio.js';
import { twitch } from './twitch.js';
import { typeform } from './typeform.js';
import { woocommerce } from './woocommerce.js';
import { xero } from './xero.js';
import { zendesk } from './zendesk.js';
import { zoom } from './zoom.js';

export const PROVIDERS: ReadonlyMap<string, Provider> = new Map(
  Object.entries({
    slack,
    'google-chat': googleChat,
    github,
    stripe,
    shopify,
    telegram,
    'standard-webhooks': standardWebhooks,
    svix,
    twilio,
    meta,
    discord,
    teams,
    'microsoft-graph': microsoftGraph,
    zoom,
    gitlab,
    jira,
    bitbucket,
    linear,
    notion,
    hubspot,
    typeform,
    calendly,
    paddle,
    pagerduty,
    sentry,
    sendgrid,
    mailgun,
    zendesk,
    square,
    woocommerce,
    xero,
    twitch,
    line,
    intercom,
    dropbox,
    airtable,
    'google-pubsub': googlePubsub,
    hmac,
    jwt,
    'api-key': apiKey,
    bearer,
    basic,
    none,
  }),
);

export function providerOf(id: string): Provider {
  const provider = PROVIDERS.get(id);
  if (!provider) throw new Refusal('unavailable', `this version of the gateway has no provider "${id}"`);
  return provider;
}

/** Whether the sender is someone's own program, which can read a 202 and ask about a job. */
export function isGeneric(id: string): boolean {
  return id === 'none' || PROVIDERS.get(id)?.secretSource === 'own';
}
