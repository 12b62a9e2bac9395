// One check of the execution that a delivery is waiting for, under `waitFor: execution`.
//
// Invariant: a check is made under the delivery's lease, and only when it is due, however many forwarders want it. Two
// kinds do: the one that has the delivery's message, and one that is waiting for the execution's slot. Behind a backlog,
// the message may come minutes after the execution has ended.
import { settleAll } from '../../async/parallel.js';
import { type Delivery, executionOf, LEASE_MARGIN, orderingGroupOf } from '../../model/delivery/delivery.js';
import type { Sighting } from '../../model/delivery/execution-check.js';
import { phaseOf } from '../../model/delivery/phase.js';
import { describeError } from '../../model/errors.js';
import { emptyReply } from '../../model/http/reply.js';
import { UUID } from '../../model/ids.js';
import { MINUTE } from '../../model/time.js';
import { checkTimeOf, type LimiterState, type SlotHolder } from '../../store/limits/destination-limiter.js';
import { log } from '../../telemetry/log.js';
import type { ForwarderContext } from '../context.js';
import { admit, updateCircuits } from '../limits/circuit-breaker.js';
import { API_TIMEOUT } from '../n8n/api.js';
import { type StepResult, saveStep } from '../step.js';
import { lookAtExecution } from './look.js';
import { updateSlot } from './slots.js';

const MAX_CHECKS_AT_ONCE = 4;

function logError(error: unknown): false {
  log.warn("could not update an execution's concurrency slot", { error: describeError(error) });
  return false;
}

/** `tolerance` is as in `updateSlot`. The exact time matters only to a forwarder that is waiting for the slot. */
export async function checkExecution(
  due: Delivery,
  context: ForwarderContext,
  tolerance: number = MINUTE,
): Promise<StepResult> {
  const leased = await saveStep(
    due,
    { kind: 'leased', until: context.now() + 2 * API_TIMEOUT + LEASE_MARGIN },
    context,
  );
  if (leased.kind !== 'saved') return leased;
  const sighting = await lookUnderCircuit(leased.delivery, context);
  if (sighting.kind === 'unseen' && sighting.problem !== due.awaiting?.problem)
    log.warn('could not check an execution', {
      deliveryId: due.id,
      destination: due.destination,
      error: sighting.problem,
    });
  // The workflow's answer was only its execution id, so a status URL has no result to show.
  const answer = { kind: 'reply', reply: emptyReply() } as const;
  const result = await saveStep(leased.delivery, { kind: 'checked', sighting }, context, answer);
  if (result.kind !== 'saved') return result;

  // While n8n is silent, the slot is left to expire. If the API is refused, it is freed, so a wrong key holds nothing up.
  const isAwaited = result.delivery.awaiting !== undefined;
  if (!(isAwaited && sighting.kind === 'unseen' && sighting.silentSince))
    await updateSlot(result.delivery, isAwaited && sighting.kind === 'running', tolerance, context).catch(logError);
  return result;
}

/** Without the circuit, an API that hangs would keep every forwarder waiting for it. */
async function lookUnderCircuit(delivery: Delivery, context: ForwarderContext): Promise<Sighting> {
  const call = { ...delivery, scopes: ['api'] as const };
  const admission = await admit(call, API_TIMEOUT, context);
  if (admission.kind === 'circuit-open') {
    const problem = delivery.awaiting?.problem ?? "n8n's API has not been answering";
    return { kind: 'unseen', problem, silentSince: admission.circuit.downSince };
  }
  const sighting = await lookAtExecution(delivery, context);
  const failed = sighting.kind === 'unseen' && sighting.silentSince ? 'api' : undefined;
  await updateCircuits(call, { meaning: 'unreachable', failed, hasReached: true, probed: admission.probes }, context);
  return sighting;
}

/** For a forwarder that is waiting for a slot: makes a few of the checks that are due. Returns whether a slot came free. */
export async function checkDueExecutions(
  destination: string,
  { holders }: LimiterState,
  context: ForwarderContext,
): Promise<boolean> {
  const due = holders.filter((holder) => UUID.test(holder.name) && checkTimeOf(holder) <= context.now());
  // Forwarders that look at the same time should choose different ones.
  const start = Math.floor(context.store.runtime.random() * due.length);
  const chosen = [...due.slice(start), ...due.slice(0, start)].slice(0, MAX_CHECKS_AT_ONCE);
  return (await settleAll(chosen.map((holder) => checkHolder(destination, holder, context).catch(logError)))).includes(
    true,
  );
}

async function checkHolder(destination: string, holder: SlotHolder, context: ForwarderContext): Promise<boolean> {
  const { store, now } = context;
  const delivery = await store.deliveries.get(holder.name);
  const phase = delivery && phaseOf(delivery, now());
  // The forwarder that started the execution has not saved that yet.
  if (phase?.kind === 'leased') return false;
  if (
    !delivery ||
    phase?.kind !== 'running' ||
    delivery.destination !== destination ||
    executionOf(delivery)?.status === 'waiting'
  ) {
    await store.limiterFor(destination).release(holder);
    return true;
  }
  if (phase.at > now()) {
    if (!delivery.lease && !delivery.awaiting?.problem) await updateSlot(delivery, true, 0, context);
    return false;
  }
  const result = await checkExecution(delivery, context, 0);
  if (result.kind !== 'saved' || result.delivery.awaiting) return false;
  // The delivery's own message goes on to the next member of its group. After a long wait it has none, and the scheduler
  // must send one.
  const group = orderingGroupOf(delivery);
  const next = group && (await store.orderingGroups.front(group))?.delivery;
  if (next && ['behind', 'closing'].includes(next.stage) && delivery.wakeAt <= delivery.dueAt)
    await store.backlog.move(next, next.stage === 'behind' ? 'parked' : next.stage, now());
  return true;
}
