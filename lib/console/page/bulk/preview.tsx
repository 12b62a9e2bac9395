import type { VNode } from 'preact';
import type { BulkVerb } from '../../../ops/bulk/bulk.js';
import { describeReroute } from '../../../ops/bulk/reroute-report.js';
import { pluralise } from '../../../ops/counting.js';
import { Badge, Facts, Time } from '../parts.js';
import { actionOf, type Preview, VERBS, warningsFor, whyLeftOut } from './wording.js';

const timeOf = (time: number | undefined): VNode | false =>
  time !== undefined && <Time at={new Date(time).toISOString()} />;

/** Names what was selected. It shows the filter that the server applied, and not the one that the page meant to send. */
export function Scope({ preview: { filter, counts, runCounts } }: { preview: Preview }): VNode {
  const routes = [...new Set([...counts, ...runCounts].map(({ route }) => route))].sort().join(', ');
  if (!filter) return <Facts of={{ Route: routes, Filter: 'None. This is only for what you selected.' }} />;
  const { route, destination, path, state, execution, type, search, cause, batch, since, until } = filter;
  return (
    <Facts
      of={{
        Route: route ?? `All routes${routes && ` (${routes})`}`,
        Destination: destination,
        Path: path && <code>{path}</code>,
        State: state,
        Execution: execution,
        Type: type,
        Search: search,
        Cause: cause,
        Batch: batch && <code>{batch}</code>,
        Since: timeOf(since),
        Until: timeOf(until),
        Filter: Object.keys(filter).every((key) => key === 'route') && 'None',
      }}
    />
  );
}

export function Plan({ verb, preview }: { verb: BulkVerb; preview: Preview }): VNode {
  const { counts, leftOut, reroute } = preview;
  const states = [...new Set(counts.map(({ state }) => state))];
  const runs = preview.runCounts.reduce((sum, { count }) => sum + count, 0);
  const onlyCancels = reroute?.sent === 0 && reroute.cancelled > 0;
  return (
    <>
      {(runs === 0 || counts.length > 0) && (
        <p>{actionOf(verb, preview) ? VERBS[onlyCancels ? 'cancel' : verb].effect : `There is nothing to ${verb}.`}</p>
      )}
      {states.length > 0 && (
        <div class="row counts">
          {states.map((state) => (
            <span key={state}>
              <strong>{counts.reduce((sum, one) => sum + (one.state === state ? one.count : 0), 0)}</strong>{' '}
              <Badge word={verb === 'dismiss' ? 'failed' : state} />
            </span>
          ))}
        </div>
      )}
      {runs > 0 && (
        <p>
          <strong>{pluralise(runs, 'failed run')}</strong> with no known delivery will no longer be a problem. Only n8n
          will show {runs === 1 ? 'it' : 'them'}.
        </p>
      )}
      {leftOut.length > 0 && (
        <ul class="left-out" aria-label="Left out">
          {leftOut.map((one) => (
            <li key={one.why + one.state}>
              Leaves out {one.isMinimum && 'at least '}
              {one.count} {one.state}. {whyLeftOut(verb, one)}
            </li>
          ))}
        </ul>
      )}
      {reroute && counts.length > 0 && <pre>{describeReroute(reroute).join('\n')}</pre>}
      {warningsFor(verb, preview).map((warning) => (
        <p key={warning} class="notice warn">
          {warning}
        </p>
      ))}
    </>
  );
}
