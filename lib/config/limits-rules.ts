// These rules compare `limits` with the destinations' concurrency slots, and with what an AWS account usually allows.
// They give only warnings, and they need the defaults, so they run only on a configuration whose shape is valid.
import {
  defaultForwarders,
  FUNCTIONS_PER_CALLER,
  type FunctionDemand,
  functionsNeeded,
  limitsThatFit,
  MAX_FORWARDERS,
  slotsWithinDefault,
  totalSlots,
  USUAL_ACCOUNT_CONCURRENCY,
} from '../../lambda/model/deployment/function-budget.js';
import type { Settings } from '../../lambda/model/deployment/settings.js';
import type { Problem } from './problems.js';
import type { ParsedConfig } from './schema.js';
import { type Path, valueAt } from './tree.js';

export function limitsOf({ limits, destinations }: ParsedConfig): Settings['limits'] {
  return { ...limits, forwarders: limits.forwarders ?? defaultForwarders(destinations) };
}

export function functionDemandOf(config: ParsedConfig): FunctionDemand {
  return { limits: limitsOf(config), hasAuditExporter: config.audit !== undefined };
}

/** The advice holds whether or not `limits.forwarders` is set, because a deployed gateway does not record that. */
function howToUseForwarders(forwarders: number, destinationCount: number): string {
  const key = destinationCount === 1 ? 'maxConcurrency' : "the destinations' total maxConcurrency";
  const slots = slotsWithinDefault(forwarders, destinationCount);
  if (slots) return `lower ${key} to at most ${slots} and leave limits.forwarders unset`;
  const setting = `set limits.forwarders to ${forwarders}`;
  return forwarders > destinationCount ? `lower ${key} to at most ${forwarders - 1} and ${setting}` : setting;
}

/** Returns a sentence that says what to do about a gateway that needs more functions than the account allows. */
export function howToFitAccount(demand: FunctionDemand, destinationCount: number, accountConcurrency: number): string {
  const quota = 'Ask for more Lambda concurrency in Service Quotas';
  const fitting = limitsThatFit(demand, accountConcurrency);
  if (!fitting) return `${quota}.`;
  const changes = [
    fitting.waiters !== demand.limits.waiters && 'remove limits.waiters',
    fitting.forwarders < demand.limits.forwarders && howToUseForwarders(fitting.forwarders, destinationCount),
  ];
  return `${quota}, or ${changes.filter(Boolean).join(', ')}.`;
}

function largestMaxConcurrency({ destinations }: ParsedConfig): Path {
  const [largest] = Object.entries(destinations).sort(([, a], [, b]) => b.maxConcurrency - a.maxConcurrency);
  return ['destinations', largest?.[0] ?? '', 'maxConcurrency'];
}

/** Returns the key that accounts for most of the functions that the gateway needs. */
function largestDemand(config: ParsedConfig): Path {
  const { forwarders, waiters = 0 } = limitsOf(config);
  if (FUNCTIONS_PER_CALLER * waiters > forwarders) return ['limits', 'waiters'];
  // A file's configuration is parsed again by the construct, and by then the default has been filled in.
  return forwarders === defaultForwarders(config.destinations)
    ? largestMaxConcurrency(config)
    : ['limits', 'forwarders'];
}

export function* limitsProblems(config: ParsedConfig): Generator<Problem> {
  const { destinations } = config;
  const demand = functionDemandOf(config);
  const { forwarders } = demand.limits;
  const slots = totalSlots(destinations);
  const consequence = 'so slow calls can occupy every forwarder and hold up other routes';
  if (forwarders <= slots && forwarders < MAX_FORWARDERS) {
    const message = `${forwarders} is not above the destinations' total maxConcurrency of ${slots}, ${consequence}. Remove this key to get the default of ${defaultForwarders(destinations)}, or lower maxConcurrency.`;
    yield { path: ['limits', 'forwarders'], message, warning: true };
  } else if (forwarders <= slots) {
    const message = `their total maxConcurrency is ${slots}, and the queue can run at most ${MAX_FORWARDERS} forwarders, ${consequence}. Lower the total to less than ${MAX_FORWARDERS}.`;
    yield { path: ['destinations'], message, warning: true };
  }

  const needed = functionsNeeded(demand);
  if (needed > USUAL_ACCOUNT_CONCURRENCY) {
    const path = largestDemand(config);
    const fix = howToFitAccount(demand, Object.keys(destinations).length, USUAL_ACCOUNT_CONCURRENCY);
    const message = `with ${valueAt(config, path)} here, the gateway needs ${needed} concurrent Lambda functions, of which ${forwarders} are the queue's forwarders. An account usually allows ${USUAL_ACCOUNT_CONCURRENCY}, so senders can be throttled. ${fix}`;
    yield { path, message, warning: true };
  }
}
