import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { pluralise } from '../../../ops/counting.js';
import { linkTo, linkWith } from '../address.js';
import { ask, type Result } from '../api.js';
import { BulkBar } from '../bulk/bulk-bar.js';
import { REFUSAL_COLUMNS } from '../health/refusals.js';
import { Card, Check, type Columns, Loaded, Screen, Table } from '../parts.js';
import { EVENT_COLUMNS, type EventRow, rowsOf } from './event-table.js';
import { ChoiceFilter, FilterChips, filterIn, Pager, PeriodFilter, RouteFilter, TypeFilter } from './filters.js';
import { type Scan, useScan } from './scan.js';

const STATES = ['pending', 'delivered', 'dead', 'cancelled', 'superseded', 'dropped'];
const EXECUTIONS = ['failed', 'dismissed', 'not-failed', 'running', 'waiting'];
const NO_MATCHES: Result<'resolveId'> = { deliveries: [], drops: [], refusals: [], scanned: 0 };

interface DeliveriesProps {
  readonly query: URLSearchParams;
  readonly pageSize: number;
  readonly seesExecutions: boolean;
}

function Progress({ scan, doing }: { scan: Scan<unknown>; doing: string }): VNode | null {
  return scan.isRunning ? (
    <div class="notice" role="status">
      <progress aria-label={doing} />
      <span>
        {doing}… {scan.scanned > 0 && `${pluralise(scan.scanned, 'event')} read.`}
      </span>
      <button type="button" class="small" onClick={scan.stop}>
        Stop
      </button>
    </div>
  ) : null;
}

export function Deliveries({ query, pageSize, seesExecutions }: DeliveriesProps): VNode {
  const key = String(query);
  const live = query.get('live') !== 'no';
  const setLive = (isOn: boolean): void =>
    location.assign(
      linkWith('deliveries', query, { live: isOn ? undefined : 'no', before: query.get('before') ?? undefined }),
    );
  const [ticks, setTicks] = useState({ key, ids: [] as readonly string[] });
  const ids = ticks.key === key ? ticks.ids : [];
  const search = query.get('search') || undefined;
  const list = useScan({
    key,
    fetchPage: (before) =>
      ask('deliveries', { ...filterIn(query), before: before ?? query.get('before') ?? undefined }),
    wanted: pageSize,
    // A search reads bodies, so it is not repeated. Rows also stay still while some are ticked.
    intervalMs: live && !search && ids.length === 0 ? 2000 : undefined,
  });
  const byId = useScan({
    key,
    async fetchPage(before) {
      const { route, since, until } = filterIn(query);
      return search && !query.has('before')
        ? ask('resolveId', { id: search, route, since, until, before })
        : NO_MATCHES;
    },
    wanted: pageSize,
  });
  const withId = rowsOf(byId.value);
  const refused = byId.value?.flatMap(({ refusals }) => refusals) ?? [];
  const rows = rowsOf(list.value);
  const ticked = [...new Map([...withId, ...rows].map((row) => [row.id, row])).values()].filter(({ id }) =>
    ids.includes(id),
  );
  if (ids.length > 0 && ticked.length === 0 && !list.isRunning) setTicks({ key, ids: [] });
  const columns: Columns<EventRow> = {
    Select: ({ id }) => (
      <input
        type="checkbox"
        aria-label={`Select ${id}`}
        checked={ids.includes(id)}
        onChange={() => setTicks({ key, ids: ids.includes(id) ? ids.filter((other) => other !== id) : [...ids, id] })}
      />
    ),
    ...EVENT_COLUMNS,
  };
  const place = { path: 'deliveries', query };
  const hasIdMatch = withId.length + refused.length > 0;
  const nothing = key ? 'No deliveries match these filters.' : 'Nothing has been delivered yet.';
  return (
    <Screen
      title="Deliveries"
      lead="One for each event and target, and the dropped events, newest first."
      // The filter does not cover the matches by id, so with those on the page, "all" would be misleading. The buttons
      // stay while the list loads, because pressing one can be what applies a field and so reloads the list.
      actions={
        (ticked.length > 0 || ((rows.length > 0 || (list.isRunning && !list.value)) && withId.length === 0)) && (
          <BulkBar query={query} shown={rows} ticked={ticked} clear={() => setTicks({ key, ids: [] })} />
        )
      }
    >
      <div class="row filters">
        <RouteFilter {...place} />
        <ChoiceFilter {...place} name="state" label="State" any="Any state" options={STATES} />
        {(seesExecutions || query.has('execution')) && (
          <ChoiceFilter {...place} name="execution" label="Execution" any="Any" options={EXECUTIONS} />
        )}
        <TypeFilter {...place} />
        <PeriodFilter {...place} />
        {!search && (
          <Check label={ids.length > 0 ? 'Live, once no row is selected' : 'Live'} checked={live} onChange={setLive} />
        )}
      </div>
      <FilterChips {...place} />
      {search && (
        <Loaded query={{ ...byId, value: true }}>
          {() => (
            <>
              {withId.length > 0 && (
                <Card title="With this id">
                  <Table rows={withId} columns={columns} keyOf={({ id }) => id} empty="" />
                </Card>
              )}
              {refused.length > 0 && (
                <Card title="Refused, with this request id">
                  <Table rows={refused} columns={REFUSAL_COLUMNS} keyOf={({ id }) => id} empty="" />
                </Card>
              )}
              <Progress scan={byId} doing="Looking for this id" />
            </>
          )}
        </Loaded>
      )}
      {(search || list.value) && <Progress scan={list} doing="Searching" />}
      <Loaded query={list}>
        {(pages) => (
          <>
            {hasIdMatch && rows.length > 0 && <h2>With this text in the body</h2>}
            {(rows.length > 0 || !(list.isRunning || hasIdMatch)) && (
              <Table
                rows={rows}
                columns={columns}
                keyOf={({ id }) => id}
                empty={list.next || pages.length === 0 ? 'Nothing was found before the search stopped.' : nothing}
              />
            )}
            {search && !list.isRunning && (
              <p class="muted">
                Searched the bodies of {pluralise(list.scanned, 'event')}
                {list.next ? '. Older ones have not been searched. ' : '. '}
                {[...query.keys()].some((name) => !['search', 'before', 'live'].includes(name)) && (
                  <a href={linkTo('deliveries', { search })}>Search without the other filters</a>
                )}
              </p>
            )}
            {!list.isRunning && <Pager {...place} next={list.next} />}
          </>
        )}
      </Loaded>
    </Screen>
  );
}
