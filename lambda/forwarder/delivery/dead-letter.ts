import type { Delivery } from '../../model/delivery/delivery.js';
import { extendRetention } from '../../store/events/retention.js';
import type { ForwarderContext } from '../context.js';
import { type StepResult, saveStep } from '../step.js';

export async function sendDeadLetter(dead: Delivery, context: ForwarderContext): Promise<StepResult> {
  // The DLQ message raises the alarm, so a failure to extend the retention must not keep it from being sent.
  const eventKeptUntil = await extendRetention(context.store, dead).catch(() => dead.eventKeptUntil);
  await context.store.queues.reportDead(dead);
  return saveStep(dead, { kind: 'task-done', task: 'dead-letter', eventKeptUntil }, context);
}
