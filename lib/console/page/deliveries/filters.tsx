// The controls that read a list's filters from the URL, and write them back.

import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { DAY, HOUR, MINUTE } from '../../../../lambda/model/time.js';
import type { SearchFilter } from '../../../ops/find/entries.js';
import { routeLabel } from '../../../ops/routes/route-label.js';
import { linkWith, type Parameters } from '../address.js';
import { useQuery } from '../api.js';
import { Choice, Labelled } from '../parts.js';

export const PERIODS = [
  ['15m', 'Last 15 minutes'],
  ['1h', 'Last hour'],
  ['24h', 'Last 24 hours'],
] as const;

const SPANS = new Map([
  ['15m', 15 * MINUTE],
  ['1h', HOUR],
  ['24h', DAY],
]);

export const spanOf = (period: string | null): number | undefined => SPANS.get(period ?? '');

export interface FilterProps {
  readonly path: string;
  readonly query: URLSearchParams;
}

/** The server checks the values, so a mistyped URL shows an error instead of a wider list. */
export function filterIn(query: URLSearchParams): Omit<SearchFilter, 'before'> {
  const text = (key: string): string | undefined => query.get(key) || undefined;
  const time = (key: string): number | undefined => (text(key) ? Date.parse(text(key) ?? '') : undefined);
  const period = query.get('period');
  return {
    route: text('route'),
    state: text('state') as SearchFilter['state'],
    execution: text('execution') as SearchFilter['execution'],
    type: text('type'),
    search: text('search'),
    destination: text('destination'),
    path: text('path'),
    cause: text('cause'),
    batch: text('batch'),
    since: period && period !== 'custom' ? Date.now() - (spanOf(period) ?? Number.NaN) : time('since'),
    until: time('until'),
  };
}

const change = ({ path, query }: FilterProps, changes: Parameters): void =>
  location.assign(linkWith(path, query, changes));

/** A value in the URL that is not among the options is offered too. `nameOf` gives an option's text. */
export function ChoiceFilter({
  name,
  label,
  any,
  options,
  nameOf = (option) => option,
  ...place
}: FilterProps & {
  name: string;
  label: string;
  any: string;
  options: readonly string[];
  nameOf?: (option: string) => string;
}): VNode {
  const value = place.query.get(name) ?? '';
  const all = [...new Set([...options, value])].filter(Boolean);
  return (
    <Choice
      label={label}
      value={value}
      options={[['', any], ...all.map((option) => [option, nameOf(option)] as const)]}
      onChange={(next) => change(place, { [name]: next })}
    />
  );
}

/** A route that has been removed, or a closed trigger, is offered for as long as it has deliveries. */
export function RouteFilter(place: FilterProps): VNode {
  const routes = useQuery('routes', {}).value;
  const used = useQuery('routesWithDeliveries', {}).value ?? [];
  const removed = used.filter((name) => routes?.every((route) => route.name !== name)).sort();
  const offered = routes?.filter(({ name, trigger }) => trigger?.status !== 'closed' || used.includes(name)) ?? [];
  const workflowOf = (name: string): string | undefined =>
    routes?.find((route) => route.name === name)?.trigger?.workflowName;
  const nameOf = (name: string): string =>
    removed.includes(name) ? `${name} (removed)` : routeLabel(name, workflowOf(name));
  return (
    <ChoiceFilter
      {...place}
      name="route"
      label="Route"
      any="All routes"
      options={[...offered.map(({ name }) => name), ...removed]}
      nameOf={nameOf}
    />
  );
}

/** The input keeps what is being typed while the list refreshes, and applies it on Enter or when it loses the focus. */
export function TypeFilter(place: FilterProps): VNode {
  const value = place.query.get('type') ?? '';
  return (
    <Labelled label="Type">
      {(id) => (
        <input
          key={value}
          id={id}
          type="text"
          placeholder="Any type"
          defaultValue={value}
          onChange={(event) => change(place, { type: event.currentTarget.value.trim() })}
        />
      )}
    </Labelled>
  );
}

/** Returns the time in the browser's zone, in the format of a datetime-local input. */
function localTime(iso: string | null): string {
  const date = new Date(iso ?? '');
  return Number.isNaN(date.getTime())
    ? ''
    : new Date(date.getTime() - date.getTimezoneOffset() * MINUTE).toISOString().slice(0, 19);
}

function TimeFilter({ name, label, ...place }: FilterProps & { name: string; label: string }): VNode {
  const value = localTime(place.query.get(name));
  const [hint, setHint] = useState<string>();
  const apply = ({ currentTarget }: { currentTarget: HTMLInputElement }): void => {
    // A time that is only partly typed has no value, and must not be taken for a filter that was removed.
    const isPartial = currentTarget.validity.badInput;
    setHint(isPartial ? 'Not applied. Fill in the date and the time.' : undefined);
    if (isPartial) return;
    const time = currentTarget.value && new Date(currentTarget.value).toISOString();
    if (localTime(time) !== value) change(place, { period: 'custom', [name]: time });
  };
  return (
    <Labelled label={label} hint={hint}>
      {(id) => (
        <input
          key={value}
          id={id}
          type="datetime-local"
          step={1}
          data-applied={value}
          onInput={() => setHint(undefined)}
          defaultValue={value}
          onBlur={apply}
          onKeyDown={(event) => event.key === 'Enter' && apply(event)}
        />
      )}
    </Labelled>
  );
}

export function PeriodFilter(place: FilterProps): VNode {
  const { query } = place;
  const period = query.get('period') ?? (query.has('since') || query.has('until') ? 'custom' : '');
  return (
    <>
      <Choice
        label="Period"
        value={period}
        options={[['', 'Any time'], ...PERIODS, ['custom', 'Since and until']]}
        onChange={(next) => change(place, { period: next, since: undefined, until: undefined })}
      />
      {period === 'custom' && <TimeFilter {...place} name="since" label="Since" />}
      {period === 'custom' && <TimeFilter {...place} name="until" label="Until" />}
    </>
  );
}

/** Shows the filters that have no control of their own. Each is a link that removes it. */
export function FilterChips({ path, query }: FilterProps): VNode | null {
  const names = ['search', 'destination', 'path', 'cause', 'batch'].filter((name) => query.get(name));
  return names.length === 0 ? null : (
    <div class="row">
      {names.map((name) => (
        <a key={name} class="badge chip" href={linkWith(path, query, { [name]: undefined })} title="Remove this filter">
          {name}: {query.get(name)} ×
        </a>
      ))}
    </div>
  );
}

export function Pager({ path, query, next }: FilterProps & { next?: string }): VNode | null {
  return !next && !query.has('before') ? null : (
    <div class="row">
      {query.has('before') && (
        <a class="button" href={linkWith(path, query, {})}>
          Newest
        </a>
      )}
      {next && (
        <a class="button" href={linkWith(path, query, { before: next })}>
          Older
        </a>
      )}
    </div>
  );
}
