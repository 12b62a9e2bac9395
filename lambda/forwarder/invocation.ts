import type { SQSBatchResponse, SQSEvent } from 'aws-lambda';
import { settleAll } from '../async/parallel.js';
import type {
  CopyReport,
  DirectAnswer,
  DirectCall,
  HealthReport,
  TriggerList,
} from '../model/deployment/direct-call.js';
import type { Forwarder, ForwarderContext } from './context.js';
import { handleMessages } from './delivery/messages.js';
import { deliverNow } from './direct/deliver-now.js';
import { checkHealth } from './direct/health-check.js';
import { listTriggers } from './direct/list-triggers.js';
import { passThrough } from './direct/proxy.js';
import { sendCopy } from './direct/send-copy.js';
import { holdingCallerSlot } from './direct/sync-caller-slot.js';
import { scanForFailures } from './executions/failure-scan.js';
import { syncTriggers } from './triggers/sync.js';

export type ForwarderAnswer = SQSBatchResponse | DirectAnswer | HealthReport | TriggerList | CopyReport | undefined;

/** The forwarder is invoked by the queue with a batch of messages, and directly by the verifier, the CLI and a schedule. */
export async function forward(
  event: SQSEvent | DirectCall,
  forwarder: Forwarder,
  timeLeft: number,
): Promise<ForwarderAnswer> {
  const now = (): number => forwarder.store.runtime.now();
  const context: ForwarderContext = {
    ...forwarder,
    now,
    startedAt: now(),
    endsAt: now() + timeLeft,
    slotQueues: new Map(),
    groupsInWork: new Set(),
  };
  if ('Records' in event) return handleMessages(event, context);
  // `examine` is the fixed tag of a health check.
  if (event.kind === 'examine') return checkHealth(event, context);
  if (event.kind === 'triggers') return listTriggers(event, context);
  if (event.kind === 'copy') return sendCopy(event, context);
  if (event.kind === 'sync-triggers') return syncTriggers(context, event.route).then(() => ({}));
  if (event.kind === 'scan') return settleAll([scanForFailures(context), syncTriggers(context)]).then(() => undefined);
  return holdingCallerSlot(event, context, () =>
    event.kind === 'deliver' ? deliverNow(event, context) : passThrough(event, context),
  );
}
