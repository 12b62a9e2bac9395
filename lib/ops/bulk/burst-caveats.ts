// Says how `debounce` and `batch` make a bulk action do something that the operator may not expect. The CLI and the
// console's page both use this, so it must not import anything that needs Node.js.
import { pluralise } from '../counting.js';
import type { BulkSummary, BulkVerb } from './bulk.js';

type InBursts = Pick<BulkSummary, 'inBursts'>;

export const WHY_OVERTAKEN =
  'Debounce has gone on to newer events, and never sends an older event after a newer one. To accept a failed execution, dismiss it.';

/** For a replay, a reroute or a redrive. */
export function describeSuperseding(count: number): string {
  return `${pluralise(count, 'delivery', 'deliveries')} will be superseded and not sent, because debounce sends no event that a newer one has replaced.`;
}

export const mayHaveOpenBurst = ({ inBursts }: InBursts): boolean => inBursts.some(({ state }) => state === 'pending');

export function burstCaveats(verb: BulkVerb, summary: InBursts & Pick<BulkSummary, 'toBeSuperseded'>): string[] {
  const { inBursts, toBeSuperseded } = summary;
  const hasPending = (kind: 'debounce' | 'batch'): boolean =>
    inBursts.some((one) => one.kind === kind && one.state === 'pending');
  const hasBatch = inBursts.some(({ kind }) => kind === 'batch');
  const superseding = toBeSuperseded > 0 && describeSuperseding(toBeSuperseded);
  const caveats = {
    replay: [
      mayHaveOpenBurst(summary) && 'A burst that is still open is not sent early.',
      superseding,
      hasPending('batch') && 'A batch that is being retried is replayed whole, even if you selected only a part of it.',
      hasBatch &&
        'Each event that the workflow may have run is sent in a batch of its own, so one that it rejects fails alone. That event holds up the later ones until its retries end or you cancel it. Events that never ran form full batches again.',
    ],
    reroute: [superseding, hasBatch && 'Each event of a batch that the workflow may have run is sent alone.'],
    cancel: [
      hasPending('debounce') &&
        'With debounce, if you cancel the last event of a burst, the newest one that is still pending is delivered instead.',
      hasPending('batch') &&
        "Events of the same batch that are not cancelled are still sent. If you cancel a batch's oldest delivery, each of them that the workflow may have run is sent in a batch of its own.",
    ],
    dismiss: [],
  };
  return caveats[verb].flatMap((caveat) => caveat || []);
}
