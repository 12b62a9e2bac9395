import type {
  Attempt,
  DeathReason,
  Delivery,
  DeliveryState,
  Intervention,
} from '../../../lambda/model/delivery/delivery.js';
import { type Execution, isFailed, isUnfinishedStatus } from '../../../lambda/model/n8n/execution.js';
import { DEFAULT_BODY, type Meaning } from '../../../lambda/model/n8n/response-meaning.js';
import { isEditorAnswer } from '../../../lambda/model/n8n/response-source.js';
import type { PauseScope } from '../../../lambda/model/operations/pause.js';
import { type Endpoints, isTestUrl } from '../../../lambda/model/routing/endpoints.js';
import type { CommandLine } from '../../command-line.js';

/** A step that an operator can take, for which the console has a button. */
export type Remedy = 'try' | 'replay' | 'reroute' | 'cancel' | 'dismiss' | 'edit' | 'secret' | 'resume';

/** A command for one case. */
export interface Choice {
  readonly when: string;
  readonly command: CommandLine;
}

export interface Advice {
  readonly meaning: string;
  /** What to do, in whole sentences. It never contains a command. */
  readonly action?: string;
  /** The command that does it, or that shows more. */
  readonly command?: CommandLine;
  /** The step that the advice recommends. */
  readonly remedy?: Remedy;
  /** For the remedy `secret`, the secret to set, if it is not one of those that the gateway sends to n8n. */
  readonly secret?: string;
  /** For the remedy `resume`, the pause to end. */
  readonly pause?: PauseScope;
  /** The delivery whose turn comes first. While this is present, a replay cannot hurry the one that waits. */
  readonly waitsFor?: string;
  /** Further commands, of which the operator runs the one whose case applies. */
  readonly choices?: readonly Choice[];
}

export const NO_WEBHOOKS_ADVICE =
  'In queue mode with N8N_DISABLE_PRODUCTION_MAIN_PROCESS, point "url" at the webhook processors and "apiUrl" at the main process. Otherwise, compare "endpoints" with n8n\'s N8N_ENDPOINT_* variables.';

export const CERTIFICATE_ADVICE =
  'The host in "url" must be a name on n8n\'s certificate, and the certificate must be valid. If a private authority signed it, "caSecret" must hold that authority\'s certificate as PEM, or the whole chain up to the root.';

export const isCertificateError = (error: string = ''): boolean => /certificate|_CERT_|\bCERT_/.test(error);

const ADVICE_BY_MEANING: Readonly<Record<Meaning, Advice>> = {
  accepted: { meaning: 'n8n accepted the delivery.' },
  answered: { meaning: 'The workflow ran, and chose this status for the sender.' },
  ignored: { meaning: 'The trigger node took the event and ignored it, so no workflow ran.' },
  unreachable: {
    meaning: 'n8n could not be reached, so the workflow did not run.',
    action: 'Check that n8n is up, then its address, security group and certificate.',
    command: ['doctor'],
  },
  'no-upstream': {
    meaning: 'A proxy answered that it has no n8n to pass the request to, so the workflow did not run.',
    action: 'Check that n8n is up, and that the proxy or load balancer sends this host and path to it.',
  },
  intercepted: {
    meaning: "A login, a maintenance page or another page answered in n8n's place, so the workflow did not run.",
    action:
      'Let the gateway through to n8n\'s webhook paths, or put the header that the proxy wants in the destination\'s "auth". Check that "url" has the right scheme and host.',
  },
  starting: {
    meaning: 'n8n was starting, so the workflow did not run.',
    action: `If this lasts, read n8n's log. A process that takes no webhooks at this path looks the same. ${NO_WEBHOOKS_ADVICE}`,
  },
  overloaded: {
    meaning: 'A proxy in front of n8n asked for fewer requests, or n8n was not ready, so the workflow did not run.',
    action: "Raise the proxy's limit, or lower ratePerSecond or maxConcurrency.",
  },
  'not-registered': {
    meaning: 'n8n has no active workflow at this path for this method.',
    action:
      "Publish the workflow, and compare its Webhook node's path and method with the target. If the target is wrong, correct the route, and reroute the deliveries.",
    remedy: 'edit',
  },
  'not-waiting': {
    meaning: 'The execution that this callback resumes is still running, and has not reached its Wait node.',
    action: 'The callback is tried again until the execution waits or ends. If this lasts, open the execution in n8n.',
  },
  'auth-refused': {
    meaning: "n8n refused the gateway's credentials, so the workflow did not run.",
    action:
      'Make the destination\'s "auth" match the Webhook node\'s credential, and turn off its "Ignore Bots". If the target has an "auth" of its own, correct that one. A delivery keeps the header\'s name that its target had, so reroute the deliveries after you change it.',
    remedy: 'secret',
  },
  misconfigured: {
    meaning: 'The gateway could not make the call, so the workflow did not run.',
    action: 'Fix what the error names.',
    command: ['doctor'],
  },
  'workflow-error': {
    meaning: 'The workflow failed, perhaps after doing part of its work.',
    action: 'Open the failed execution in n8n, and see what it had done before you replay.',
    remedy: 'replay',
  },
  timeout: {
    meaning: 'n8n did not answer in time. The workflow may have run, and may be running still.',
    action: 'Look for the execution in n8n. Raise timeoutSeconds, or answer earlier in the workflow.',
  },
  reset: {
    meaning:
      'The connection broke before n8n answered, or a proxy gave a late error or page in its place. The workflow may have run.',
    action:
      'See whether n8n restarted or ran out of memory, and look for the execution. A proxy that is slow to connect looks the same.',
  },
  interrupted: {
    meaning: 'The forwarder stopped during the call. The workflow may have run.',
    action: "Read the forwarder's log, and look for the execution in n8n.",
  },
  redirected: {
    meaning: 'The workflow answered with a redirect, and the gateway follows none.',
    action: 'Have the workflow answer 2xx. If the sender should get the redirect, use a sync or proxy route.',
  },
  rejected: {
    meaning: 'n8n or the workflow rejected the request, so a retry would not help.',
    action: 'Read the response, and fix the workflow or tell the sender.',
  },
};

const NO_ANSWER_ADVICE: Advice = {
  meaning: 'The workflow ran and succeeded. n8n answered 500 only because its last node gave nothing to answer with.',
};

const TEST_URL_ADVICE: Advice = {
  meaning: "This is a test URL, and n8n's editor was not listening on it.",
  action:
    'Select "Execute workflow" in the editor, which then takes one call. For real traffic, use the production path.',
};

const IP_LIST_ADVICE: Advice = {
  meaning: "The Webhook node's list of allowed IP addresses refused the call, so the workflow did not run.",
  action:
    "Add the forwarder's subnets to that list, or remove the list. If n8n trusts a proxy, the address that it sees may be the sender's: use the route's allowIps instead.",
};

const SIGNATURE_ADVICE: Advice = {
  meaning: "The Gate Trigger node refused the gateway's signature, so the workflow did not run.",
  action:
    'Make the value of the destination\'s "signingSecret" match the node\'s credential. The response names any other cause.',
  remedy: 'secret',
};

const WORKFLOW_REFUSED_ADVICE: Advice = {
  meaning:
    "The workflow refused the call. If it checks X-Gateway-Signature, its secret is not the same as the gateway's.",
  action:
    'Make the value of the destination\'s "signingSecret" match the secret in the workflow. Otherwise, see why the workflow answers with this status.',
  remedy: 'secret',
};

const TOO_LARGE_ADVICE: Advice = {
  meaning: 'The call was too large for n8n or for a proxy in front of it, so a retry would not help.',
  action: 'Raise that limit, which is N8N_PAYLOAD_SIZE_MAX in n8n and client_max_body_size in nginx.',
};

export const isTooLarge = ({ meaning, status }: Pick<Attempt, 'meaning' | 'status'>): boolean =>
  meaning === 'rejected' && status === 413;

export const isIpRefusal = (excerpt: string = ''): boolean => /IP is not \w+ to access/.test(excerpt);

/** One meaning can have several causes, which n8n's answer tells apart. */
export function adviceForAttempt(
  { meaning, status, excerpt = '', error = '' }: Pick<Attempt, 'meaning' | 'status' | 'excerpt' | 'error'>,
  toTestUrl: boolean,
): Advice {
  const usual = ADVICE_BY_MEANING[meaning];
  if (meaning === 'accepted' && status === 500) return NO_ANSWER_ADVICE;
  if (meaning === 'unreachable' && isCertificateError(error)) return { ...usual, action: CERTIFICATE_ADVICE };
  if (meaning === 'intercepted' && isEditorAnswer({ error })) return { ...usual, action: NO_WEBHOOKS_ADVICE };
  if (meaning === 'not-registered' && toTestUrl) return TEST_URL_ADVICE;
  if (meaning === 'auth-refused' && isIpRefusal(excerpt)) return IP_LIST_ADVICE;
  if (meaning === 'auth-refused' && excerpt.includes('gateway_signature_invalid')) return SIGNATURE_ADVICE;
  if (meaning === 'workflow-error' && (status === 401 || status === 403)) return WORKFLOW_REFUSED_ADVICE;
  if (isTooLarge({ meaning, status })) return TOO_LARGE_ADVICE;
  return usual;
}

export type AttemptAdviser = typeof adviceForAttempt;

/** `rejected` has no entry, because the advice for the last attempt already explains it. */
const DEATH_EXPLANATIONS: Readonly<Record<Exclude<DeathReason, 'rejected'>, string>> = {
  'attempts-exhausted': 'It has had all the attempts that may run a workflow.',
  'not-repeated': 'A sender was waiting, so it was not tried again.',
  'horizon-passed': 'It could not be delivered within the retry horizon.',
  'no-progress': 'The worker processed none of this chunk, three times running.',
  expired: 'The Slack command became too old to run. A replay will not run it either.',
  'event-missing': 'Its event is no longer stored, so it cannot be replayed.',
  'execution-unfinished': 'Its execution was not seen to end within the retry horizon.',
};

export const CUT_ANSWER_NOTE = "n8n's answer was cut short, so only its start is shown.";

export const IMMEDIATE_RESPONSE_NOTE =
  'n8n answered when the run started, so the gateway does not wait for the run to end, and does not retry a run that fails. To change that, use "waitFor: execution", or have the Webhook node respond when the last node finishes.';

/** Whether the latest answer shows that the Webhook node is set to respond immediately, which is n8n's default. */
export function respondedImmediately({ history }: Delivery): boolean {
  return DEFAULT_BODY.test(history.at(-1)?.excerpt ?? '');
}

/** Explains what a delivery's latest answer means, and what the operator can do about it. */
export function adviceFor(
  delivery: Delivery,
  endpoints?: Endpoints,
  explain: AttemptAdviser = adviceForAttempt,
): Advice {
  const { state, reason, history } = delivery;
  const last = history.at(-1);
  if (state === 'cancelled')
    return { meaning: 'An operator cancelled it, so it is not sent again unless someone replays it by name.' };
  if (reason === 'no-progress')
    return {
      meaning: DEATH_EXPLANATIONS[reason],
      action: 'Fix the worker or these items. A replay goes on from here.',
      remedy: 'replay',
    };
  if (reason === 'expired' || reason === 'event-missing')
    return {
      meaning: DEATH_EXPLANATIONS[reason],
      action: 'Ask the sender to send it again, and cancel this delivery.',
      remedy: 'cancel',
    };
  const advice = last
    ? explain(last, isTestUrl(delivery.path, endpoints))
    : {
        meaning:
          'It has had no attempt: it was waiting for a concurrency slot, behind an earlier event, or for n8n to come back.',
        action: 'If this lasts, check the gateway.',
        command: ['doctor'],
      };
  if (reason === 'rejected') return advice;
  if (reason) return { ...advice, meaning: `${advice.meaning} ${DEATH_EXPLANATIONS[reason]}` };
  return respondedImmediately(delivery) ? { meaning: `${advice.meaning} ${IMMEDIATE_RESPONSE_NOTE}` } : advice;
}

/**
 * Summarises the latest answer for a list. If n8n accepted the last attempt but the delivery is dead, as with a job
 * that made no progress, the reason for its death is returned instead.
 */
export function lastAnswer({
  lastStatus,
  lastMeaning,
  reason,
  execution,
}: {
  lastStatus?: number;
  lastMeaning?: Meaning;
  reason?: DeathReason;
  execution?: Pick<Execution, 'status' | 'node'>;
}): string | undefined {
  if (execution && reason !== 'execution-unfinished')
    return `execution ${execution.status}${execution.node ? ` at ${execution.node}` : ''}`;
  return !lastMeaning || (reason && lastMeaning === 'accepted') ? reason : `${lastStatus ?? ''} ${lastMeaning}`.trim();
}

export const IGNORED_LABEL = 'ignored by the node';

/** Returns the word that goes beside a delivery's state, if its execution, or the lack of one, says more than the state. */
export function executionLabel({
  state,
  lastMeaning,
  execution,
}: {
  state: DeliveryState;
  lastMeaning?: Meaning;
  execution?: Pick<Execution, 'status'>;
}): string | undefined {
  if (state === 'delivered' && lastMeaning === 'ignored') return IGNORED_LABEL;
  if (state === 'delivered') return isFailed(execution?.status) ? 'failed' : undefined;
  return state === 'pending' && isUnfinishedStatus(execution?.status) ? execution?.status : undefined;
}

export function describeIntervention({ action, by, at, from }: Omit<Intervention, 'at'> & { at: string }): string {
  return `${action}${from ? ` from ${from.destination} ${from.path}` : ''} by ${by} at ${at}`;
}

/** Returns an attempt's number or, for repeats that are stored as one, their range. */
export function attemptNumbers({ number, count = 1 }: Pick<Attempt, 'number' | 'count'>): string {
  return count === 1 ? String(number) : `${number - count + 1} to ${number}`;
}
