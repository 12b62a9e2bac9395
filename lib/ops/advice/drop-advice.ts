import type { DropSummary } from '../find/records.js';
import type { Advice } from './advice.js';

export function adviceForDrop({
  eventId,
  reason,
}: DropSummary): Required<Omit<Advice, 'choices' | 'pause' | 'secret' | 'waitsFor'>> {
  return {
    meaning: `Event ${eventId} was dropped, and so has no delivery: ${reason}.`,
    action:
      'If it should have reached a workflow, correct the route, or add it again if it has been removed. Then reroute the event.',
    command: ['replay', eventId, '--reroute'],
    remedy: 'reroute',
  };
}
