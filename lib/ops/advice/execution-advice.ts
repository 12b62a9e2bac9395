import { type Delivery, executionOf, lacksExecutionId } from '../../../lambda/model/delivery/delivery.js';
import { UUID } from '../../../lambda/model/ids.js';
import { isFailed } from '../../../lambda/model/n8n/execution.js';
import type { BurstWait } from '../../../lambda/store/flow/burst-waits.js';
import { findServedRoute } from '../../store/served-routes.js';
import type { Installation } from '../connect/installation.js';
import { type Advice, adviceFor } from './advice.js';
import { burstAdviceFor, isInSharedBatch, withBurstSteps } from './burst-advice.js';
import { withNextSteps } from './next-steps.js';
import { pauseAdviceFor } from './pause-advice.js';
import { adviserFor } from './trigger-advice.js';

export const HOW_TO_ANSWER_WITH_ID =
  'Set the Webhook node to respond immediately, with the option Response Data set to the expression {{ $execution.id }}, or use the Gate Trigger node. On n8n 1, answer with that expression from a Respond to Webhook node.';

export const NEW_ENGINE_NOTE =
  "The workflow runs on n8n's new engine. While n8n's API does not show that engine's runs, the gateway can neither wait for them nor see them fail. Use the usual engine if you need that.";

/** Whether the delivery's run was on n8n's new engine, and n8n's API did not show it. */
export function ranOnNewEngine(delivery: Delivery): boolean {
  const execution = executionOf(delivery);
  return execution?.status === 'unknown' && UUID.test(execution.id);
}

const FAILURES = {
  error: 'The workflow failed, perhaps after doing part of its work.',
  crashed: 'n8n stopped during the run, perhaps after the workflow had done part of its work.',
  canceled: "Someone stopped the run, or it reached the workflow's timeout.",
} as const;

function adviceWhileAwaiting(delivery: Delivery, status: string | undefined): Advice {
  const { id, batchId = id, awaiting } = delivery;
  const forced = [...(isInSharedBatch(delivery) ? ['--batch', batchId] : [id]), '--force'];
  if (awaiting?.problem)
    return {
      meaning: `n8n started the workflow, but the gateway cannot see how it ends: ${awaiting.problem}. It is not run again meanwhile.`,
      action: 'Look at the run in n8n, and check n8n and the API key.',
      command: ['doctor'],
      choices: [
        { when: 'If the run succeeded', command: ['deliveries', 'cancel', ...forced] },
        { when: 'If it must run again', command: ['replay', ...forced] },
      ],
    };
  return status === 'waiting'
    ? { meaning: 'The run is parked on a Wait node. It uses no concurrency slot, but keeps its place in the order.' }
    : { meaning: 'The workflow is running. The delivery stays pending until the run ends.' };
}

/** Explains a delivery by its execution. Returns undefined if n8n's answer to the request says as much. */
function executionAdviceFor(delivery: Delivery): Advice | undefined {
  const { state, reason, awaiting } = delivery;
  const status = executionOf(delivery)?.status;
  if (state === 'cancelled') return undefined;
  if (awaiting) return adviceWhileAwaiting(delivery, status);
  if (lacksExecutionId(delivery))
    return {
      meaning: `n8n took it, but the workflow's answer was not the id of its execution, so the gateway could not wait for the run.${isFailed(status) ? ' The run then failed, and nothing retries it.' : ''}`,
      action: HOW_TO_ANSWER_WITH_ID,
    };
  if (reason === 'execution-unfinished')
    return {
      meaning: 'The run was not seen to end within the retry horizon. It may still be running.',
      action: 'Open the execution in n8n. Replay the delivery only if the run did not do its work.',
      remedy: 'replay',
    };
  if (isFailed(status)) {
    const next = {
      pending: 'It will be tried again.',
      delivered: 'n8n had already answered, so nothing retries it.',
      dead: 'It will not be tried again.',
      superseded: 'A newer event has replaced this one.',
    };
    return {
      meaning: `${FAILURES[status]} ${next[state]}`,
      action: 'Open the execution in n8n, and see what it had done before you replay.',
      remedy: 'replay',
    };
  }
  if (ranOnNewEngine(delivery))
    return { meaning: 'The workflow started, and is not run again.', action: NEW_ENGINE_NOTE };
  if (status === 'unknown')
    return {
      meaning: 'The workflow ran, but n8n shows no record of how it ended, so it is not run again.',
      action:
        "This is normal for a workflow that does not save successful executions. Make sure that it saves failed ones, and that the API key's user can open it.",
    };
  return status === 'success' && state === 'delivered'
    ? { meaning: 'The workflow ran to its end, and succeeded.' }
    : undefined;
}

/**
 * Explains a delivery by its pause, or else by its burst, or else by its execution, or else by its latest answer. It then adds the steps that
 * can work with the route as it is now.
 */
export async function adviceOn(
  delivery: Delivery,
  { store, surroundings }: Installation,
  wait?: BurstWait,
): Promise<Advice> {
  const isWaitingToBeSent = delivery.state === 'pending' && !delivery.awaiting;
  const [route, held] = await Promise.all([
    findServedRoute(store, delivery.route),
    isWaitingToBeSent ? pauseAdviceFor(store, delivery) : undefined,
  ]);
  const endpoints = surroundings.endpoints?.[delivery.destination];
  const advice =
    held ??
    burstAdviceFor(delivery, wait) ??
    executionAdviceFor(delivery) ??
    adviceFor(delivery, endpoints, adviserFor(route));
  const withSteps = withNextSteps(advice, delivery, { route, destinations: surroundings.destinations });
  return withBurstSteps(withSteps, delivery);
}
