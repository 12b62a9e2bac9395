import { Refusal } from '../model/refusal.js';
import { select } from '../model/selector.js';
import { SECOND } from '../model/time.js';
import type { Verified } from '../providers/verification.js';
import type { Store } from '../store/store.js';

/** Takes only a verified request, so a forger cannot use up a real sender's budget. */
export async function limitRate(
  { route, request, provider }: Verified,
  eventId: string | undefined,
  store: Store,
): Promise<void> {
  // Nor can copies of a captured request, and an honest retry still gets its 200.
  if (!route.rateLimit || (eventId && (await store.events.get(eventId)))) return;
  const { perMinute, by } = route.rateLimit;
  // Requests that lack the value share one budget, or leaving it out would lift the limit.
  const key = by === 'ip' ? request.ip : (select(by, request, provider) ?? '');
  const resetAt = await store.rates.spend(route.name, key, perMinute);
  if (resetAt === undefined) return;
  const seconds = Math.max(1, Math.ceil((resetAt - Date.now()) / SECOND));
  throw new Refusal('rate_limited', `more than ${perMinute} a minute for one ${by}`, {
    headers: { 'Retry-After': String(seconds) },
  });
}
