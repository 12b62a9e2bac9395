import { meaningOf, OUTCOMES, retryAfter } from '../model/answer.js';
import type { Delivery } from '../model/delivery.js';
import { FAILED } from '../model/result.js';
import { SECOND } from '../model/time.js';
import { discharged, dueIn } from '../model/transitions.js';
import { send } from '../network/http.js';
import { followUpOf, RESPONSE_URL_LIFETIME, responseUrl } from '../providers/slack-dialogue.js';
import { log } from '../telemetry/log.js';
import { LEASE_MARGIN, type Run, saveSurely } from './run.js';

const TIMEOUT = 10 * SECOND;
const RETRY_WAIT = 5 * SECOND;

/** Posts a late answer to Slack's `response_url`, once. That URL lets anyone post, so it is never logged. */
export async function followUp(delivery: Delivery, run: Run): Promise<Delivery | undefined> {
  const { store } = run;
  const done = (current: Delivery, outcome: string): Promise<Delivery | undefined> => {
    log[outcome === 'posted' ? 'info' : 'warn']('follow-up', { deliveryId: current.id, route: current.route, outcome });
    return saveSurely({ ...discharged(current, 'follow-up'), lease: undefined, followUp: outcome }, run);
  };
  if (delivery.lease) return done(delivery, 'perhaps posted: the forwarder stopped');
  if (Date.now() >= delivery.createdAt + RESPONSE_URL_LIFETIME)
    return done(delivery, 'not posted: the response URL has expired');

  const payload = await (await store.events.get(delivery.eventId))?.payload();
  const address = payload && responseUrl({ ...payload, url: '' });
  const url = address && URL.canParse(address) ? new URL(address) : undefined;
  if (!url || url.username || !store.settings.slackResponseOrigins.includes(url.origin))
    return done(delivery, "not posted: the response URL is not on Slack's hosts");
  const text = followUpOf((await store.results.get(delivery.id))?.result ?? FAILED);
  if (!text) return done(delivery, 'not posted: the workflow said nothing');

  const mine = await store.deliveries.save({
    ...delivery,
    lease: { from: Date.now(), until: Date.now() + TIMEOUT + LEASE_MARGIN },
  });
  if (!mine) return undefined;
  const answer = await send(
    { url, method: 'POST', headers: [['Content-Type', 'application/json']], body: Buffer.from(text) },
    { timeout: TIMEOUT, maxBytes: 1024 },
  );
  const outcome = OUTCOMES[meaningOf(answer)];
  if (outcome === 'delivered') return done(mine, 'posted');
  const why = answer.status === undefined ? answer.error : `Slack answered ${answer.status}`;
  if (outcome !== 'not-run') return done(mine, `${outcome === 'unknown' ? 'perhaps' : 'not'} posted: ${why}`);
  log.warn('follow-up', { deliveryId: mine.id, route: mine.route, outcome: `will try again: ${why}` });
  const wait = Math.max(
    retryAfter(answer, Date.now()) ?? 0,
    Math.min(RETRY_WAIT + (Date.now() - (mine.settledAt ?? 0)) / 2, 12 * RETRY_WAIT),
  );
  return saveSurely(dueIn({ ...mine, lease: undefined }, Math.round(wait), Date.now(), store.settings), run);
}
