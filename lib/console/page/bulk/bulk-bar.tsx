import type { VNode } from 'preact';
import type { BulkSelection, BulkVerb } from '../../../ops/bulk/bulk.js';
import { parseAddress } from '../address.js';
import { type EventRow, hasOpenFailure } from '../deliveries/event-table.js';
import { filterIn } from '../deliveries/filters.js';
import { BulkButton } from './bulk.js';
import { VERBS } from './wording.js';

interface BarProps {
  readonly query: URLSearchParams;
  readonly shown: readonly EventRow[];
  readonly ticked: readonly EventRow[];
  readonly clear: () => void;
}

/** The buttons act on the ticked rows or, if there are none, on every page of the filter. */
export function BulkBar({ query, shown, ticked, clear }: BarProps): VNode {
  const rows = ticked.map(({ id, eventId, state }) => ({ id, eventId, state }));
  const selection = (): BulkSelection =>
    rows.length > 0 ? { rows } : { filter: filterIn(parseAddress(location.hash).query) };
  const mayHave = (...states: readonly string[]): boolean =>
    rows.length > 0
      ? rows.some(({ state }) => states.includes(state))
      : !query.get('state') || states.includes(query.get('state') ?? '');
  const offered: Readonly<Record<BulkVerb, boolean>> = {
    dismiss: (rows.length > 0 ? ticked : shown).some(hasOpenFailure),
    cancel: mayHave('pending', 'dead'),
    reroute: mayHave('pending', 'dead', 'delivered', 'cancelled', 'dropped'),
    replay: mayHave('pending', 'dead', 'delivered', 'cancelled'),
  };
  const which = rows.length > 0 ? `${rows.length} selected` : 'all';
  return (
    <>
      {rows.length > 0 && (
        <button type="button" onClick={clear}>
          Clear selection
        </button>
      )}
      {(['dismiss', 'cancel', 'reroute', 'replay'] as const).map(
        (verb) =>
          // The key makes a press come to nothing if the button's meaning changes before it is released.
          offered[verb] && (
            <BulkButton
              key={verb + which}
              verb={verb}
              selection={selection}
              onDone={clear}
              label={`${VERBS[verb].name} ${which}`}
            />
          ),
      )}
    </>
  );
}
