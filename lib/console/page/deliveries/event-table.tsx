// Deliveries and dropped events share one table.

import type { VNode } from 'preact';
import { executionLabel, lastAnswer } from '../../../ops/advice/advice.js';
import type { DeliverySummary } from '../../../ops/find/deliveries.js';
import type { DropSummary } from '../../../ops/find/records.js';
import type { SearchPage } from '../../../ops/find/search.js';
import { linkTo } from '../address.js';
import { Badge, type Columns, Time } from '../parts.js';
import { RouteLink } from '../routes/route-link.js';

export type EventRow = DeliverySummary | DropSummary;

/** Returns each row once, newest first. */
export function rowsOf(pages: readonly SearchPage[] = []): EventRow[] {
  const rows = pages.flatMap(({ deliveries, drops }) => [...deliveries, ...drops]);
  return [...new Map(rows.map((row) => [row.id, row])).values()].sort((a, b) => (a.id < b.id ? 1 : -1));
}

/** Whether the row's execution failed after n8n had answered, and nobody has dismissed that. */
export const hasOpenFailure = (row: EventRow): boolean =>
  row.state !== 'dropped' && executionLabel(row) === 'failed' && !row.dismissed;

export function stateOf(row: EventRow): string {
  if (row.state === 'dropped') return row.state;
  return row.dismissed ? 'failed, dismissed' : (executionLabel(row) ?? row.state);
}

function Attempts({ row: { attempts, route, batchId } }: { row: DeliverySummary }): VNode {
  return (
    <>
      {attempts} {batchId && <a href={linkTo('deliveries', { route, batch: batchId })}>in a batch</a>}
    </>
  );
}

function answerOf(row: EventRow): VNode | string | undefined {
  if (row.state === 'dropped') return row.reason;
  return row.supersededBy ? (
    <a href={`#/deliveries/${row.supersededBy}`}>replaced by a newer event</a>
  ) : (
    lastAnswer(row)
  );
}

export const EVENT_COLUMNS: Columns<EventRow> = {
  State: (row) => <Badge word={stateOf(row)} />,
  Accepted: (row) => (
    <a href={row.state === 'dropped' ? `#/events/${row.eventId}` : `#/deliveries/${row.id}`}>
      <Time at={row.state === 'dropped' ? row.at : row.createdAt} />
    </a>
  ),
  Route: (row) => <RouteLink name={row.route} workflowName={row.state === 'dropped' ? undefined : row.workflowName} />,
  Type: ({ type }) =>
    type && (
      <span class="clipped" title={type}>
        {type}
      </span>
    ),
  Target: (row) =>
    row.state !== 'dropped' && (
      <code class="clipped" title={row.path}>
        {row.path}
      </code>
    ),
  Attempts: (row) => row.state !== 'dropped' && <Attempts row={row} />,
  'Last answer': answerOf,
};
