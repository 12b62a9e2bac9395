import type { Command } from 'commander';
import type { CommandLine } from '../../command-line.js';
import { connect } from '../../ops/connect/installation.js';
import { pluralise } from '../../ops/counting.js';
import { routesOwnedBy } from '../../ops/find/owned-routes.js';
import { type Health, healthOf, type PartHealth } from '../../ops/health/health.js';
import type { HealthProblem } from '../../ops/health/problem.js';
import { describeCount, extentOf, statusWord } from '../../ops/health/wording.js';
import { routeLabel } from '../../ops/routes/route-label.js';
import { UserError } from '../../user-error.js';
import { type OwnerFlag, ownerOption } from '../find/filters.js';
import { factsOfRun } from '../output/runs.js';
import { commandJson } from '../output/suggestions.js';
import { columns, print, printJson, printTable } from '../output/terminal.js';
import { commandText, type OperatorOptions, operatorCommand } from '../usage/options.js';

type StatusOptions = OperatorOptions & OwnerFlag;

/** The command for a problem of a destination or of the whole gateway would act on other owners' routes too. */
function nextCommand({ route, command }: HealthProblem, { owner }: StatusOptions): CommandLine | undefined {
  return owner && !route ? undefined : command;
}

function subjectOf({ route, workflowName, destination }: HealthProblem): string {
  if (route) return `route ${routeLabel(route, workflowName)}`;
  return destination ? `destination ${destination}` : 'the gateway';
}

function printFlows(routes: readonly PartHealth[]): void {
  const toTheMinute = (time: string | undefined): string | undefined => time && `${time.slice(0, 16)}Z`;
  const hasSuperseded = routes.some(({ flow }) => flow?.superseded);
  const ifSuperseded = <Cell>(cell: Cell): Cell[] => (hasSuperseded ? [cell] : []);
  const rows = routes.flatMap(({ name, flow }) => {
    if (!flow || (!flow.lastAcceptedAt && flow.refused === 0)) return [];
    const { accepted, dropped, refused, delivered, pending, dead, lastAcceptedAt, lastDeliveredAt } = flow;
    const taken = flow.ignored > 0 ? `${delivered} (${flow.ignored} ignored)` : delivered;
    const counts = [
      accepted,
      dropped,
      refused,
      taken,
      ...ifSuperseded(flow.superseded),
      describeCount(pending),
      describeCount(dead),
    ];
    return [[name, ...counts, toTheMinute(lastAcceptedAt), toTheMinute(lastDeliveredAt)]];
  });
  if (rows.length === 0) return;
  print('');
  const headings = [
    'ROUTE',
    'ACCEPTED',
    'DROPPED',
    'REFUSED',
    'DELIVERED',
    ...ifSuperseded('SUPERSEDED'),
    'PENDING',
    'DEAD',
    'LAST ACCEPTED',
    'LAST DELIVERED',
  ];
  printTable(headings, rows, '');
  print(`The first ${hasSuperseded ? 'five' : 'four'} counts cover the last one to two days, and are lower bounds.`);
}

/** Gives each command the flags that located this gateway, both as text and as a list of arguments. */
function printable({ status, destinations, routes, problems }: Health, options: StatusOptions): object {
  const withCommand = (problem: HealthProblem): object => ({
    ...problem,
    command: undefined,
    ...commandJson(nextCommand(problem, options), options),
  });
  const ofPart = (part: PartHealth): object => ({ ...part, problems: part.problems.map(withCommand) });
  return {
    status,
    destinations: destinations.map(ofPart),
    routes: routes.map(ofPart),
    problems: problems.map(withCommand),
  };
}

function printHealth({ destinations, routes, problems }: Health, options: StatusOptions): void {
  const rows = Object.entries({ destination: destinations, route: routes }).flatMap(([kind, parts]) =>
    parts.map((part) => [
      kind,
      routeLabel(part.name, part.workflowName),
      statusWord(part),
      [...new Set(part.problems.map((one) => one.kind))].join(', ') || undefined,
    ]),
  );
  printTable(['KIND', 'NAME', 'STATUS', 'PROBLEMS'], rows, '');
  printFlows(routes);
  for (const problem of problems) {
    const command = nextCommand(problem, options);
    const facts = [
      [problem.level, [subjectOf(problem), extentOf(problem)].filter(Boolean).join(': ')],
      ['What', problem.message],
      ...(problem.runs ?? []).flatMap(factsOfRun),
      ['Fix', problem.advice],
      ['Next', command && commandText(command, options)],
    ];
    print('', ...columns(facts.filter(([, text]) => text)));
  }
}

export function addStatus(program: Command): void {
  operatorCommand(program, 'status', 'show the health of each destination and route; fails if one is failing')
    .addOption(ownerOption("only this owner's routes"))
    .action(async (options: StatusOptions) => {
      const { owner } = options;
      const installation = await connect(options);
      const health = await healthOf(installation, await routesOwnedBy(installation, owner));
      if (options.json) printJson(printable(health, options));
      else if (owner && health.routes.length === 0) print(`${owner} has no routes.`);
      else printHealth(health, options);
      const failing = health.problems.filter(({ level }) => level === 'failing').length;
      const subject = owner ? `The routes of ${owner} are` : 'The gateway is';
      if (failing > 0)
        throw new UserError(`${subject} failing, with ${pluralise(failing, 'problem')}.`, {
          code: 'checks_failed',
        });
    });
}
