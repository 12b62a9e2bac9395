import type { VNode } from 'preact';
import type { RouteSummary } from '../../../ops/routes/routes.js';
import { linkTo } from '../address.js';
import { useQuery } from '../api.js';
import { RouteProblems, RouteStatus, useHealth } from '../health/health.js';
import { type Columns, Copy, Loaded, Screen, Table, TextField, Time } from '../parts.js';
import { RemovedRoutes } from './changes.js';
import { MaintenanceButton, Pauses } from './pause.js';
import { RouteLink } from './route-link.js';

function Targets({ route: { spec, trigger } }: { route: RouteSummary }): VNode {
  const paths = spec.to.map(({ path }) => path).join(', ');
  // A trigger's path is a long id that tells the reader little.
  if (trigger)
    return (
      <code class="clipped" title={paths}>
        {paths}
      </code>
    );
  return (
    <>
      {paths && <code>{paths}</code>}
      {spec.triggers && <div>Triggers with the tag {spec.triggers.tag}</div>}
    </>
  );
}

const COLUMNS: Columns<RouteSummary> = {
  Name: ({ name, trigger }) => <RouteLink name={name} workflowName={trigger?.workflowName} />,
  Status: (route) => (
    <>
      <RouteStatus route={route} />
      {route.status === 'paused' && (
        <small class="muted">
          {route.pausedDestinations && ` to ${route.pausedDestinations.join(', ')}`}
          {route.pausedUntil && (
            <>
              {' '}
              until <Time at={route.pausedUntil} />
            </>
          )}
        </small>
      )}
    </>
  ),
  Problems: ({ name }) => <RouteProblems name={name} />,
  Provider: ({ provider }) => provider,
  Mode: ({ mode, spec }) => [mode, spec.debounce && 'debounce', spec.batch && 'batch'].filter(Boolean).join(', '),
  Targets: (route) => <Targets route={route} />,
  Source: ({ owner }) => owner,
  Owner: ({ spec }) => spec.owner,
  URL: ({ name, url }) => <Copy text={url} label={`Copy the URL of ${name}`} />,
};

const { Owner, ...COLUMNS_WITHOUT_OWNER } = COLUMNS;

export function Routes({ query }: { query: URLSearchParams }): VNode {
  const search = query.get('name') ?? '';
  const setSearch = (name: string): void => location.replace(linkTo('routes', { name }));
  const health = useHealth().value;
  // Health lists a closed trigger only while it has a problem.
  const matches = ({ name, provider, spec, trigger }: RouteSummary): boolean =>
    (trigger?.status !== 'closed' || !!health?.routes.some((route) => route.name === name)) &&
    `${name} ${provider} ${spec.owner ?? ''} ${trigger?.workflowName ?? ''}`
      .toLowerCase()
      .includes(search.toLowerCase());
  return (
    <Screen
      title="Routes"
      lead="Each is one URL for a sender."
      actions={
        <>
          <MaintenanceButton />
          <a class="button primary" href="#/new-route">
            New route
          </a>
        </>
      }
    >
      <Pauses />
      <div class="row filters">
        <TextField label="Filter" value={search} onChange={setSearch} placeholder="Name, provider or owner" />
      </div>
      <Loaded query={useQuery('routes', {}, 15_000)}>
        {(rows) => (
          <Table
            rows={rows.filter(matches)}
            columns={rows.some(({ spec }) => spec.owner) ? COLUMNS : COLUMNS_WITHOUT_OWNER}
            keyOf={({ name }) => name}
            empty={search ? 'No route matches.' : 'There are no routes yet.'}
          />
        )}
      </Loaded>
      <RemovedRoutes />
    </Screen>
  );
}
