import type { TriggerList, TriggerListCall } from '../../model/deployment/direct-call.js';
import type { Trigger } from '../../model/n8n/triggers.js';
import { SECOND } from '../../model/time.js';
import type { ForwarderContext } from '../context.js';
import { N8nApi } from '../n8n/api.js';

const TIME_LIMIT = 25 * SECOND;

/** Lists what a destination's published workflows listen on, for `doctor` and the console. */
export async function listTriggers({ destination }: TriggerListCall, context: ForwarderContext): Promise<TriggerList> {
  const api = new N8nApi(destination, context);
  const triggers: Trigger[] = [];
  let cursor: string | undefined;
  do {
    if (context.now() > context.startedAt + TIME_LIMIT)
      return { triggers, problem: 'n8n took too long to list them all' };
    const page = await api.triggers(cursor);
    if (page.kind !== 'ok') return { triggers, problem: page.problem };
    triggers.push(...page.value.items);
    cursor = page.value.nextCursor;
  } while (cursor);
  return { triggers };
}
