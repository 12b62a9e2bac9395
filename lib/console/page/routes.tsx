import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { RouteSummary } from '../../ops/routes.js';
import { useQuery } from './api.js';
import { Badge, type Columns, Copy, Loaded, RouteLink, Screen, Table, TextField } from './parts.js';

const COLUMNS: Columns<RouteSummary> = {
  Name: ({ name }) => <RouteLink name={name} />,
  Status: ({ status }) => <Badge word={status} />,
  Provider: ({ provider }) => provider,
  Mode: ({ mode }) => mode,
  Targets: ({ spec }) => <code>{spec.to.map(({ path }) => path).join(', ')}</code>,
  Owner: ({ owner }) => owner,
  URL: ({ name, url }) => <Copy text={url} label={`Copy the URL of ${name}`} />,
};

export function Routes(): VNode {
  const [search, setSearch] = useState('');
  const matches = ({ name, provider }: RouteSummary): boolean =>
    `${name} ${provider}`.toLowerCase().includes(search.toLowerCase());
  return (
    <Screen
      title="Routes"
      lead="Each is one URL for a sender."
      actions={
        <a class="button primary" href="#/new-route">
          New route
        </a>
      }
    >
      <div class="row filters">
        <TextField label="Search" value={search} onChange={setSearch} placeholder="Name or provider" />
      </div>
      <Loaded query={useQuery('routes', {})}>
        {(rows) => (
          <Table
            rows={rows.filter(matches)}
            columns={COLUMNS}
            keyOf={({ name }) => name}
            empty={search ? 'No route matches.' : 'There are no routes yet.'}
          />
        )}
      </Loaded>
    </Screen>
  );
}
