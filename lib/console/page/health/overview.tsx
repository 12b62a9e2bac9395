import type { ComponentChildren, VNode } from 'preact';
import { useEffect } from 'preact/hooks';
import type { Bucket, Overview as Counts } from '../../../ops/health/overview.js';
import type { Count, Precision } from '../../../store/delivery-tallies.js';
import { linkTo } from '../address.js';
import { useQuery } from '../api.js';
import { EVENT_COLUMNS, rowsOf } from '../deliveries/event-table.js';
import { PERIODS, spanOf } from '../deliveries/filters.js';
import { Card, Choice, Loaded, Screen, Table, Time } from '../parts.js';
import { Chart } from './chart.js';
import { useHealth } from './health.js';
import { Problems } from './problems.js';

const SIGNS: Readonly<Record<Precision, string>> = { 'at-least': '≥ ', about: '≈ ' };

function Tile({
  label,
  value,
  href,
  tone = '',
  children,
}: {
  label: string;
  value: Count;
  href: string;
  tone?: string;
  children: ComponentChildren;
}): VNode {
  return (
    <a class={`card tile ${value.count > 0 ? tone : ''}`} href={href}>
      <span class="muted">{label}</span>
      <strong>
        {value.precision && SIGNS[value.precision]}
        {value.count.toLocaleString()}
      </strong>
      <small class="muted">{children}</small>
    </a>
  );
}

function Tiles({ counts, hasDebounce }: { counts: Counts; hasDebounce: boolean }): VNode {
  const { buckets, totals, oldestWaitingAt } = counts;
  const since = buckets[0]?.from;
  const sum = (series: Exclude<keyof Bucket, 'from'>): Count => ({
    count: buckets.reduce((total, bucket) => total + bucket[series], 0),
  });
  return (
    <div class="grid tiles">
      <Tile
        label={hasDebounce ? 'Delivered or superseded' : 'Delivered'}
        value={sum('delivered')}
        href={linkTo('deliveries', { state: 'delivered', execution: 'not-failed', since })}
      >
        in this period
      </Tile>
      <Tile
        label="Pending"
        value={totals.pending}
        href={linkTo('deliveries', { state: 'pending' })}
        tone={oldestWaitingAt && 'warn'}
      >
        {oldestWaitingAt ? (
          <>
            since <Time at={oldestWaitingAt} />
          </>
        ) : totals.pending.count > 0 ? (
          'waiting for a burst or an execution to end'
        ) : (
          'nothing is waiting'
        )}
      </Tile>
      <Tile label="Dead" value={totals.dead} href={linkTo('deliveries', { state: 'dead' })} tone="bad">
        {totals.dead.count > 0 ? 'waiting for a replay' : 'nothing is dead'}
      </Tile>
      {totals.failed.count > 0 && (
        <Tile
          label="Failed in n8n"
          value={totals.failed}
          href={linkTo('deliveries', { state: 'delivered', execution: 'failed' })}
          tone="bad"
        >
          not replayed or dismissed
        </Tile>
      )}
      <Tile label="Dropped" value={sum('dropped')} href={linkTo('deliveries', { state: 'dropped', since })}>
        in this period
      </Tile>
      <Tile label="Refused" value={sum('refused')} href={linkTo('refusals', { since })}>
        at least, in this period
      </Tile>
    </div>
  );
}

export function Overview({ query }: { query: URLSearchParams }): VNode {
  const period = spanOf(query.get('period')) ? (query.get('period') ?? '') : '1h';
  const overview = useQuery('overview', { span: spanOf(period) ?? 0 }, 10_000);
  const latest = useQuery('deliveries', {}, 10_000);
  // The overview cannot tell superseded deliveries from delivered ones.
  const hasDebounce = useQuery('routes', {}).value?.some(({ spec }) => spec.debounce) ?? false;
  const problems = useHealth().value?.problems ?? [];
  // The counts are polled less often than the problems, and must not contradict them meanwhile.
  const summary = problems.map(({ kind, route }) => `${kind} ${route}`).join();
  useEffect(() => {
    overview.reload();
    latest.reload();
  }, [summary]);
  const setPeriod = (chosen: string): void => location.assign(linkTo('', { period: chosen }));
  return (
    <Screen title="Overview" actions={<Choice label="Period" value={period} onChange={setPeriod} options={PERIODS} />}>
      {problems.length > 0 && <Problems problems={problems} fromOverview />}
      <Loaded query={overview}>
        {(counts) => (
          <>
            <Tiles counts={counts} hasDebounce={hasDebounce} />
            {counts.countedAt && (
              <p class="muted">
                This period has many events, so its counts are refreshed less often. They were made{' '}
                <Time at={counts.countedAt} />.
              </p>
            )}
            <div class="grid">
              <Card title="Deliveries">
                <Chart
                  buckets={counts.buckets}
                  series={[
                    ['delivered', hasDebounce ? 'delivered or superseded' : 'delivered'],
                    ['failed', 'failed in n8n'],
                    ['pending', 'pending'],
                    ['dead', 'dead'],
                    ['cancelled', 'cancelled'],
                  ]}
                  empty="No events in this period"
                />
              </Card>
              <Card title="Requests that made no delivery">
                <Chart
                  buckets={counts.buckets}
                  series={[
                    ['dropped', 'dropped'],
                    ['refused', 'refused'],
                  ]}
                  empty="Nothing was dropped or refused"
                />
              </Card>
            </div>
          </>
        )}
      </Loaded>
      <Card title="Latest events">
        <Loaded query={latest}>
          {(page) => (
            <Table
              rows={rowsOf([page]).slice(0, 6)}
              columns={EVENT_COLUMNS}
              keyOf={({ id }) => id}
              empty={
                <>
                  Nothing has come yet. Open a <a href="#/routes">route</a> and send it a test.
                </>
              }
            />
          )}
        </Loaded>
      </Card>
    </Screen>
  );
}
