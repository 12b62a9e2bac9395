import { type Command, InvalidArgumentError } from 'commander';
import { stringify } from 'yaml';
import { burstRuleOf } from '../../../lambda/model/burst/burst.js';
import { readText } from '../../config/file/text-file.js';
import { readDocument } from '../../config/file/yaml-document.js';
import { isContainer } from '../../config/tree.js';
import { connect, type Installation } from '../../ops/connect/installation.js';
import { routesOwnedBy } from '../../ops/find/owned-routes.js';
import { healthOf } from '../../ops/health/health.js';
import { statusWord } from '../../ops/health/wording.js';
import type { Effect } from '../../ops/routes/backlog-effects.js';
import { describeOrphanedPause, listOrphanedPauses } from '../../ops/routes/orphaned-pauses.js';
import { describeStatus } from '../../ops/routes/pause-text.js';
import {
  applyRoutePlan,
  planAddition,
  planEdit,
  planRemoval,
  type RouteKeys,
  type RoutePlan,
  unguessableName,
} from '../../ops/routes/route-changes.js';
import { routeLabel } from '../../ops/routes/route-label.js';
import { previewRoutePlan } from '../../ops/routes/route-preview.js';
import { listRoutes, type RouteSummary, showRoute } from '../../ops/routes/routes.js';
import { isOnRoute } from '../../store/delivery-listing.js';
import { UserError } from '../../user-error.js';
import { type OwnerFlag, ownerOption } from '../find/filters.js';
import { type Layout, printItems } from '../find/listing.js';
import { confirmAtTerminal } from '../output/prompt.js';
import { columns, note, print, printJson, printTable } from '../output/terminal.js';
import { commandText, type OperatorOptions, operatorCommand } from '../usage/options.js';
import { addPause } from './pause.js';
import { printTriggers, triggerFacts } from './trigger-facts.js';

interface KeyOptions extends OperatorOptions {
  readonly file?: string;
  readonly provider?: string;
  readonly secret?: string;
  readonly mode?: string;
  readonly to?: readonly string[];
  readonly set?: RouteKeys;
  readonly unset?: readonly string[];
}

const repeatable = (value: string, earlier: readonly string[] = []): string[] => [...earlier, value];

function assignment(text: string, earlier: RouteKeys = {}): RouteKeys {
  const [, key, value] = /^(\w+)=(.+)$/s.exec(text) ?? [];
  if (!key)
    throw new InvalidArgumentError("Write it as key=value, with the value in YAML: 'rateLimit={ perMinute: 60 }'.");
  return { ...earlier, ...(readDocument(`${key}: ${value}`, `--set ${key}`).input as RouteKeys) };
}

function withKeys(command: Command): Command {
  return command
    .option('--provider <id>', 'who sends to it')
    .option('--secret <name>', 'the name of the secret to verify with')
    .option('--to <path>', "a workflow's path; may be repeated", repeatable)
    .option('--mode <mode>', 'async, sync or proxy')
    .option('--set <key=value>', 'any other key of a route, with its value in YAML; may be repeated', assignment)
    .option('--file <file>', "a YAML or JSON file with the route's keys");
}

function keysOf({ file, provider, secret, mode, to, set, unset = [] }: KeyOptions): RouteKeys {
  const fromFile = file === undefined ? {} : readDocument(readText(file), file).input;
  if (!isContainer(fromFile) || Array.isArray(fromFile))
    throw new UserError(`${file} should hold one route's keys, such as "provider: github".`);
  const flags = Object.entries({ provider, secret, mode, to }).filter(([, value]) => value !== undefined);
  return { ...fromFile, ...Object.fromEntries(flags), ...set, ...Object.fromEntries(unset.map((key) => [key, null])) };
}

function noteEffects(effects: readonly Effect[], label: string, options: OperatorOptions): void {
  for (const { message, command } of effects) {
    note(`${label}${message}`);
    if (command) note(`Run: ${commandText(command, options)}`);
  }
}

async function applyAndReport(installation: Installation, plan: RoutePlan, options: OperatorOptions): Promise<void> {
  const { effects } = await previewRoutePlan(installation, plan);
  await applyRoutePlan(installation, plan);
  noteEffects(effects, 'warning: ', options);
  const route = await showRoute(installation, plan.name);
  if (options.json) printJson(route);
  else print(`${plan.name} is ${route.status} at ${route.url}`);
}

export function addRoutes(program: Command): void {
  const routes = program.command('routes').description('look at and change routes');

  operatorCommand(routes, 'list', 'list the routes')
    .addOption(ownerOption("only this owner's routes"))
    .action(async (options: OperatorOptions & OwnerFlag) => {
      const installation = await connect(options);
      const ownedRoutes = await routesOwnedBy(installation, options.owner);
      const [every, health] = await Promise.all([listRoutes(installation), healthOf(installation, ownedRoutes)]);
      const all = every.filter(({ name }) => isOnRoute(name, { ownedRoutes }));
      const layout: Layout<RouteSummary & { health?: string }> = {
        NAME: (one) => routeLabel(one.name, one.trigger?.workflowName),
        PROVIDER: (one) => one.provider,
        MODE: ({ mode, spec }) => [mode, burstRuleOf(spec)?.kind].filter(Boolean).join('+'),
        STATUS: describeStatus,
        HEALTH: ({ name }) => health.routes.filter((one) => one.name === name).map(statusWord)[0],
        SOURCE: (one) => one.owner,
        ...(all.some(({ spec }) => spec.owner) && { OWNER: (one) => one.spec.owner }),
        URL: ({ url, aliasUrls = [] }) =>
          [url, ...aliasUrls.slice(0, 1), ...(aliasUrls.length > 1 ? ['…'] : [])].join(' '),
      };
      // Health lists a closed trigger only while it has a problem.
      const listed = all.filter(
        ({ name, trigger }) => trigger?.status !== 'closed' || health.routes.some((one) => one.name === name),
      );
      const rows = listed.map((route) => ({
        ...route,
        health: health.routes.find(({ name }) => name === route.name)?.status,
      }));
      printItems(rows, options, layout, ownedRoutes ? `${options.owner} has no routes.` : 'There are no routes.');
      for (const pause of ownedRoutes ? [] : await listOrphanedPauses(installation))
        note(`${describeOrphanedPause(pause)} Run: ${commandText(['routes', 'resume', pause.name], options)}`);
    });

  operatorCommand(routes, 'show <name>', 'show a route, and who has changed it').action(
    async (name: string, options: OperatorOptions) => {
      const route = await showRoute(await connect(options), name);
      if (options.json) return printJson(route);
      print(
        ...columns([
          ['URL', route.url],
          ...(route.aliasUrls ?? []).map((url) => ['Alias', url]),
          ['Status', describeStatus(route)],
          ['Source', route.owner],
          ...(route.spec.owner ? [['Owner', route.spec.owner]] : []),
          ...triggerFacts(route),
        ]),
        '',
        ...stringify(route.spec).split('\n'),
      );
      printTriggers(route);
      printTable(
        ['TIME', 'BY', 'CHANGE'],
        route.changes.map(({ at, by, action }) => [at, by, action]),
        'No operator has changed it.',
      );
    },
  );

  withKeys(operatorCommand(routes, 'add [name]', 'add a route, with no deploy'))
    .option('--unguessable', 'end the name in 28 random characters')
    .action(async (given: string | undefined, options: KeyOptions & { unguessable?: boolean }) => {
      const name = options.unguessable ? unguessableName(given) : given;
      if (!name)
        throw new UserError('Give the route a name, or ask for an unguessable one.', {
          command: ['routes', 'add', '--help'],
        });
      const installation = await connect(options);
      await applyAndReport(installation, await planAddition(installation, name, keysOf(options)), options);
    });

  withKeys(operatorCommand(routes, 'edit <name>', 'change some keys of a route that an operator added'))
    .option('--unset <key>', 'remove a key; may be repeated', repeatable)
    .option('--disable', 'answer 404, as if the route were not there')
    .option('--enable', 'undo --disable')
    .action(async (name: string, options: KeyOptions & { disable?: boolean; enable?: boolean }) => {
      const patch = {
        ...keysOf(options),
        ...(options.disable && { disabled: true }),
        ...(options.enable && { disabled: null }),
      };
      const installation = await connect(options);
      const plan = await planEdit(installation, name, patch);
      if (Object.keys(patch).length === 0)
        throw new UserError('Say what to change, such as the path of the workflow.', {
          command: ['routes', 'edit', name, '--to', '<path>'],
        });
      await applyAndReport(installation, plan, options);
    });

  operatorCommand(routes, 'remove <name>', 'remove a route that an operator added')
    .option('--yes', 'do not ask')
    .action(async (name: string, options: OperatorOptions & { yes?: boolean }) => {
      const installation = await connect(options);
      const plan = await planRemoval(installation, name);
      noteEffects((await previewRoutePlan(installation, plan)).effects, '', options);
      await confirmAtTerminal(`Remove ${name}?`, options);
      const { resumed } = await applyRoutePlan(installation, plan);
      if (options.json) printJson({ name, removed: true, resumed });
      else if (resumed)
        print(
          `${name} is removed, and its pause has ended. Its held deliveries start within a minute, unless another pause holds them.`,
        );
      else print(`${name} is removed. What it had accepted is still delivered.`);
    });

  addPause(routes);
}
