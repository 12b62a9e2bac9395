import { randomUUID } from 'node:crypto';
import { createRequire } from 'node:module';
import { proxyEvent } from '../support/proxy-event.js';
import { asGitHub } from '../support/senders.js';

const examples = createRequire(import.meta.url)('@octokit/webhooks-examples');

/** 2,048 bytes of a real GitHub payload, which compresses as such payloads do. */
function twoKilobytes() {
  const { issue } = examples.find(({ name }) => name === 'issues').examples[0];
  const body = { action: 'opened', issue: {} };
  for (const [key, value] of Object.entries(issue)) {
    if (JSON.stringify({ ...body.issue, [key]: value }).length < 2000) body.issue[key] = value;
  }
  return JSON.stringify(body).padEnd(2048);
}

export const BODY = twoKilobytes();
export const GITHUB = { provider: 'github', secret: 'key', to: '/webhook/bench' };

const signed = await asGitHub(BODY);

/** The headers that GitHub sends, with a new delivery id. */
export function githubHeaders(more = {}) {
  const { 'x-api-key': _, ...proof } = signed.headers;
  return {
    accept: '*/*',
    'content-type': 'application/json',
    'user-agent': 'GitHub-Hookshot/044aadd',
    'x-github-hook-id': '292430182',
    'x-github-hook-installation-target-id': '79929171',
    'x-github-hook-installation-target-type': 'repository',
    ...proof,
    'x-github-delivery': randomUUID(),
    ...more,
  };
}

export const githubEvent = (route, headers = {}, body = BODY) =>
  proxyEvent(`/${route}/webhook`, {
    headers: githubHeaders(headers),
    body: Buffer.from(body).toString('base64'),
    isBase64Encoded: true,
  });

export const quantile = (values, share) => values.toSorted((a, b) => a - b)[Math.floor((values.length - 1) * share)];
export const median = (values) => quantile(values, 0.5);

export async function timed(work) {
  const started = performance.now();
  await work();
  return performance.now() - started;
}

/** Runs two things by turns, each going first in half the rounds, and returns what each measured. */
export async function sideBySide(rounds, first, second) {
  const results = [[], []];
  for (let round = 0; round < rounds; round += 1) {
    for (const side of round % 2 ? [1, 0] : [0, 1]) results[side].push(await [first, second][side](round));
  }
  return results;
}
