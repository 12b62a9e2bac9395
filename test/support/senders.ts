import { createHmac, randomUUID } from 'node:crypto';
import { request as httpRequest } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { sign } from '@octokit/webhooks-methods';
import Stripe from 'stripe';

export const SECRET = 'k7Qw2ZpL9xVt4NcB8mRy3HdF6sJg1UaE';

/** One HTTP request, with the path and headers exactly as given. A list as a header's value repeats the header. */
export function call(url, { method = 'GET', headers = {}, body = undefined } = {}) {
  const [, origin, path] = /^(http:\/\/[^/]+)(.*)$/s.exec(url);
  const sent = Object.fromEntries(Object.entries(headers).filter(([, value]) => value !== undefined));
  return new Promise((done, fail) => {
    const request = httpRequest(origin, { method, path, headers: sent }, (response) => {
      buffer(response).then((bytes) => {
        const text = bytes.toString();
        done({ status: response.statusCode, headers: response.headers, bytes, text, json: () => JSON.parse(text) });
      }, fail);
    });
    request.on('error', fail).end(body);
  });
}

/** Posts JSON, or the bytes given, with the test API key. */
export function post(url, body = {}, { headers = {}, method = 'POST', query = '' } = {}) {
  return call(url + query, {
    method,
    headers: { 'content-type': 'application/json', 'x-api-key': SECRET, ...headers },
    body: typeof body === 'string' || Buffer.isBuffer(body) ? body : JSON.stringify(body),
  });
}

export async function asGitHub(body, { secret = SECRET, event = 'push', id = randomUUID() } = {}) {
  return {
    headers: {
      'x-api-key': undefined,
      'x-hub-signature-256': await sign(secret, body),
      'x-github-event': event,
      'x-github-delivery': id,
    },
  };
}

export function asStripe(payload, { secret = SECRET, timestamp = undefined } = {}) {
  return {
    headers: {
      'x-api-key': undefined,
      'stripe-signature': Stripe.webhooks.generateTestHeaderString({ payload, secret, timestamp }),
    },
  };
}

export const numbers = (count) => Array.from({ length: count }, (_, index) => index);

/** Options for `post`. A body that does not start with a brace is sent as a form. */
export function asSlack(body, secret = SECRET) {
  const timestamp = Math.floor(Date.now() / 1000);
  const signature = `v0=${createHmac('sha256', secret).update(`v0:${timestamp}:${body}`).digest('hex')}`;
  const type = body.startsWith('{') ? 'application/json' : 'application/x-www-form-urlencoded';
  return {
    headers: {
      'x-api-key': undefined,
      'content-type': type,
      'x-slack-request-timestamp': timestamp,
      'x-slack-signature': signature,
    },
  };
}
