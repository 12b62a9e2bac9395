// The check with which `doctor` reports the limit on sync callers, and whether `limits` fits the account.
import {
  backgroundFunctions,
  FUNCTIONS_PER_CALLER,
  SMALL_ACCOUNT_CONCURRENCY,
  syncCallerLimit,
} from '../../lambda/model/deployment/function-budget.js';
import type { Settings } from '../../lambda/model/deployment/settings.js';
import { type Check, ok, warning } from './checks.js';

type Limits = Settings['limits'];

/** With fewer functions than this left over, two async senders that arrive together can be throttled. */
const ASYNC_SENDER_FUNCTIONS = 2;
/** Lambda accepts no lower maximum concurrency for a queue. */
const MIN_FORWARDERS = 2;

export const checkLimits: Check = async ({ store, surroundings }) => {
  const { limits } = store.settings;
  const { accountConcurrency } = await store.syncCallers.attributes();
  const callers = syncCallerLimit(limits, accountConcurrency);
  const inForce = `${callers} sync ${callers === 1 ? 'caller' : 'callers'} may wait at once`;
  if (accountConcurrency === undefined) {
    if (limits.waiters) return [ok(`${inForce}, as limits.waiters says. The account's Lambda limit is not known`)];
    return [
      warning(
        `${inForce}, because an account of ${SMALL_ACCOUNT_CONCURRENCY} concurrent functions is assumed until the scheduler has read the real limit. If the deploy was over two minutes ago, read the scheduler's log, or set limits.waiters.`,
      ),
    ];
  }

  const exporters = surroundings.auditSecret ? 1 : 0;
  const functionsFor = (candidate: Limits): number =>
    backgroundFunctions(candidate) +
    exporters +
    FUNCTIONS_PER_CALLER * syncCallerLimit(candidate, accountConcurrency) +
    ASYNC_SENDER_FUNCTIONS;
  const fits = (candidate: Limits): boolean => functionsFor(candidate) <= accountConcurrency;
  const account = `the account allows ${accountConcurrency} concurrent functions`;
  const summary = limits.waiters
    ? `${inForce}, as limits.waiters says, and ${account}`
    : `${inForce}, because ${account}`;
  if (fits(limits)) return [ok(summary)];

  const fix = ['Ask for more Lambda concurrency in Service Quotas', changeThatFits(limits, fits)].filter(Boolean);
  return [
    warning(
      `${summary}. With ${limits.forwarders} forwarders the gateway needs ${functionsFor(limits)}, so senders can be throttled. ${fix.join(', or ')}.`,
    ),
  ];
};

/** Describes the smallest change to `limits` that fits the account, if there is one. */
function changeThatFits(limits: Limits, fits: (candidate: Limits) => boolean): string | undefined {
  for (let forwarders = limits.forwarders; forwarders >= MIN_FORWARDERS; forwarders -= 1) {
    if (!fits({ forwarders })) continue;
    const changes = [
      limits.waiters && !fits({ ...limits, forwarders }) && 'remove limits.waiters',
      forwarders < limits.forwarders && `set limits.forwarders to ${forwarders}`,
    ];
    return changes.filter(Boolean).join(' and ');
  }
  return undefined;
}
