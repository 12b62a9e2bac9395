// Shows each problem with the buttons that resolve it.

import type { VNode } from 'preact';
import { isTriggerRoute } from '../../../../lambda/model/triggers/route-name.js';
import type { Remedy } from '../../../ops/advice/advice.js';
import type { SearchFilter } from '../../../ops/find/entries.js';
import type { HealthProblem, ProblemKind } from '../../../ops/health/problem.js';
import { describeAffected } from '../../../ops/health/wording.js';
import { linkTo } from '../address.js';
import { useQuery, useTask } from '../api.js';
import { BulkButton } from '../bulk/bulk.js';
import { Command } from '../command.js';
import { Badge, Outcome, Time } from '../parts.js';
import { ResumeButton } from '../routes/pause.js';
import { RouteLink } from '../routes/route-link.js';
import { SetSecretButton } from '../routes/secret-form.js';
import { FailedRuns } from './failed-runs.js';
import { PROBLEM_NAMES } from './health.js';

type Fix = Remedy | 'list' | 'refusals';

/** The steps that may help. The problem's own `remedy` goes first, and is the primary button. */
const FIXES: Readonly<Record<ProblemKind, readonly Fix[]>> = {
  outage: ['try', 'list'],
  unpublished: ['try', 'edit', 'reroute', 'cancel', 'list'],
  stranded: ['reroute', 'cancel', 'list'],
  credentials: ['secret', 'try', 'list'],
  'attempts-failing': ['try', 'edit', 'cancel', 'list'],
  stalled: ['try', 'list'],
  slow: ['try', 'cancel', 'list'],
  paused: ['resume', 'cancel', 'list'],
  dead: ['replay', 'reroute', 'cancel', 'list'],
  'failed-executions': ['replay', 'dismiss', 'list'],
  'executions-unseen': ['secret', 'list'],
  'missing-secret': ['secret', 'refusals'],
  'triggers-unsynced': [],
  'trigger-refused': ['refusals'],
  'trigger-blocked': [],
  'trigger-unregistered': [],
  refusals: ['secret', 'refusals'],
  lost: ['refusals'],
  dropping: ['edit', 'reroute', 'list'],
  ignoring: ['list'],
  'unknown-paths': ['refusals'],
  silent: ['refusals'],
  throttled: ['refusals'],
  scheduler: ['list'],
};

/** `replay` on deliveries that are still pending is what the page calls trying now. */
function fixesFor({ kind, remedy, route = '', secret, runs }: HealthProblem): {
  readonly named?: Fix;
  readonly all: readonly Fix[];
} {
  if (runs) return { all: ['dismiss'] };
  const named = remedy === 'replay' && FIXES[kind].includes('try') ? 'try' : remedy;
  // A trigger's target is set in n8n, and so is its secret, unless the problem names one.
  const applies = (fix: Fix): boolean =>
    !isTriggerRoute(route) || !['edit', 'reroute', ...(secret ? [] : ['secret'])].includes(fix);
  return { named, all: [...new Set([...(named ? [named] : []), ...FIXES[kind].filter(applies)])] };
}

/** Returns the filter for the deliveries that the problem counts. */
function filterFor({
  kind,
  route,
  destination,
  path,
}: HealthProblem): Pick<SearchFilter, 'route' | 'destination' | 'path' | 'state' | 'execution'> {
  if (kind === 'dropping') return { route, state: 'dropped' };
  if (kind === 'ignoring') return { route, state: 'delivered' };
  if (kind === 'failed-executions') return { route, destination, path, state: 'delivered', execution: 'failed' };
  return { route, destination, path, state: kind === 'dead' ? 'dead' : 'pending' };
}

interface ProblemProps {
  readonly problem: HealthProblem;
  /** Who owns the problem's route, if it exists. */
  readonly owner?: 'file' | 'operator';
  readonly fromOverview?: boolean;
}

function Problem({ problem, owner, fromOverview }: ProblemProps): VNode {
  const { kind, level, route, destination, secret, message, advice, since, events, command } = problem;
  const task = useTask();
  const filter = filterFor(problem);
  const selection = { filter };
  const control = (fix: Fix, primary: boolean): VNode | false => {
    switch (fix) {
      case 'try':
        return events > 0 && <BulkButton verb="replay" selection={selection} label="Try now" primary={primary} />;
      case 'replay':
      case 'cancel':
      case 'dismiss':
        return events > 0 && <BulkButton verb={fix} selection={selection} primary={primary} />;
      case 'reroute':
        return events > 0 && owner !== undefined && <BulkButton verb={fix} selection={selection} primary={primary} />;
      case 'edit':
        return (
          owner === 'operator' && (
            <a
              class={primary ? 'button primary' : 'button'}
              href={`#/routes/${route}/edit${fromOverview ? '?from-overview' : ''}`}
            >
              Edit the route
            </a>
          )
        );
      case 'secret':
        return (
          (secret !== undefined || kind === 'credentials' || primary) && (
            <SetSecretButton name={secret} primary={primary} />
          )
        );
      case 'resume':
        return <ResumeButton scope={{ route, destination }} task={task} primary={primary} />;
      case 'list':
        return (
          events > 0 && (
            <a class="button" href={linkTo('deliveries', filter)}>
              {kind === 'dropping' ? 'See dropped events' : 'See deliveries'}
            </a>
          )
        );
      case 'refusals':
        return (
          <a class="button" href={linkTo('refusals', { route: kind === 'silent' ? undefined : route })}>
            See refusals
          </a>
        );
    }
  };
  const { named, all } = fixesFor(problem);
  return (
    <li class={`card problem ${level === 'failing' ? 'bad' : 'warn'}`}>
      <div class="row spread">
        <div class="row">
          <Badge word={level} />
          <h2>{PROBLEM_NAMES[kind]}</h2>
          {route && owner ? (
            <RouteLink name={route} />
          ) : (
            <span class="muted">{route ?? (destination && `destination ${destination}`)}</span>
          )}
        </div>
        <span class="muted">
          {events > 0 && <strong>{describeAffected(problem)} </strong>}
          {since && (
            <>
              since <Time at={since} />
            </>
          )}
        </span>
      </div>
      <p>{message}</p>
      {problem.runs && <FailedRuns runs={problem.runs} />}
      {advice && (
        <p class="muted">
          {advice}
          {owner === 'file' && all.includes('edit') && ' To change this route, edit gateway.yaml and deploy.'}
        </p>
      )}
      <div class="row spread next">
        <div class="row">
          {all.map((fix) => control(fix, fix === named))}
          {problem.deliveryId && (
            <a class="button" href={`#/deliveries/${problem.deliveryId}`}>
              See the failing delivery
            </a>
          )}
        </div>
        <Command command={command} />
      </div>
      <Outcome task={task} />
    </li>
  );
}

export function Problems({
  problems,
  fromOverview,
}: {
  problems: readonly HealthProblem[];
  fromOverview?: boolean;
}): VNode {
  const routes = useQuery('routes', {}, 10_000).value;
  return (
    <ul class="problems" aria-label="Problems">
      {problems.map((problem) => (
        <Problem
          key={[problem.kind, problem.route, problem.destination, problem.path, problem.secret, !problem.runs].join()}
          problem={problem}
          owner={routes?.find(({ name }) => name === problem.route)?.owner}
          fromOverview={fromOverview}
        />
      ))}
    </ul>
  );
}
