// A configuration is validated in two steps. A schema (`*schema.ts`) checks the shape of each key on its own. Rules
// (`*-rules.ts`) then check how the keys fit together. The rules run even if some keys are malformed, so that the user
// sees every problem in one run.

import type { Settings } from '../../lambda/model/deployment/settings.js';
import { type RouteSpec, schemesOf, secretsOf } from '../../lambda/model/routing/route.js';
import { UserError } from '../user-error.js';
import { awsProblems } from './deploy/aws-rules.js';
import { awsSchema } from './deploy/aws-schema.js';
import { endpointsSchema } from './endpoints-schema.js';
import { unappliedFileKeys } from './file/file-schema.js';
import { gatewayProblems, rootPrefixesOf } from './gateway-rules.js';
import { functionDemandOf, limitsOf, limitsProblems } from './limits-rules.js';
import { describeProblem, type Problem } from './problems.js';
import { aliasProblems, isIrregularAlias, runtimeAliasProblems } from './routes/alias-rules.js';
import { type RouteContext, reservedSecrets } from './routes/route-context.js';
import { routeProblems } from './routes/route-rules.js';
import { defaultMethods, type ParsedRoute, routeSchema } from './routes/route-schema.js';
import { type DeployedGateway, runtimeProblems } from './routes/runtime-rules.js';
import { bypassProblems } from './routes/target-rules.js';
import { triggerDestinationOf } from './routes/trigger-rules.js';
import { configSchema, type ParsedConfig, routeName } from './schema.js';
import { checkShape, parseValidKeys, type ShapeResult } from './shape.js';
import { entriesAt, valueAt, writtenPath } from './tree.js';

/** A valid configuration with its defaults filled in. It is itself valid input. */
export type GatewayConfig = Omit<ParsedConfig, 'limits' | 'routes'> & {
  readonly limits: Settings['limits'];
  readonly routes: Readonly<Record<string, ParsedRoute & RouteSpec>>;
};

export interface Checked<Value> {
  readonly value: Value;
  readonly warnings: readonly string[];
}

/** A reporter turns a list of problems into messages, one line for each. */
export type Reporter = (problems: readonly Problem[]) => string[];

const reportWithoutLines: Reporter = (problems) => problems.map(describeProblem);

/** Collects the destinations and secrets that a configuration names. The configuration does not have to be valid. */
export function routeContextOf(config: unknown): RouteContext {
  const destinations = entriesAt(config, 'destinations');
  const owners = entriesAt(config, 'owners').map(([name]) => name);
  const targets = entriesAt(config, 'routes').flatMap(([, route]) => valueAt(route, ['to']));
  const destinationSecrets = destinations.flatMap(([name, destination]) => {
    const named = [
      ...['signingSecret', 'caSecret', 'apiKeySecret'].map((key) => valueAt(destination, [key])),
      ...[valueAt(destination, ['auth'])].flat().map((auth) => valueAt(auth, ['secret'])),
    ].filter((secret) => typeof secret === 'string');
    return named.length > 0 ? [[name, named] as const] : [];
  });
  const secrets = [
    ...destinationSecrets.flatMap(([, named]) => named),
    ...targets.flatMap((target) => valueAt(target, ['auth'])).map((auth) => valueAt(auth, ['secret'])),
  ];
  const endpoints = destinations.flatMap(([name, destination]) => {
    const { data } = endpointsSchema.safeParse(valueAt(destination, ['endpoints']));
    return data ? [[name, data] as const] : [];
  });
  const apis = destinations.flatMap(([name, destination]) => {
    const secret = valueAt(destination, ['apiKeySecret']);
    const editorUrl = String(['editorUrl', 'apiUrl', 'url'].map((key) => valueAt(destination, [key])).find(Boolean));
    const [hasAuth, isSigned] = [
      Boolean(valueAt(destination, ['auth'])),
      Boolean(valueAt(destination, ['signingSecret'])),
    ];
    return typeof secret === 'string' ? [[name, { secret, editorUrl, hasAuth, isSigned }] as const] : [];
  });
  return {
    hasBursts: true,
    destinations: destinations.map(([name]) => name),
    destinationSecrets: destinationSecrets.length > 0 ? Object.fromEntries(destinationSecrets) : undefined,
    apis: apis.length > 0 ? Object.fromEntries(apis) : undefined,
    endpoints: endpoints.length > 0 ? Object.fromEntries(endpoints) : undefined,
    owners: owners.length > 0 ? owners : undefined,
    auditSecret: [valueAt(config, ['audit', 'secret'])].find((secret) => typeof secret === 'string'),
    outboundSecrets: [...new Set(secrets.filter((secret) => typeof secret === 'string'))],
  };
}

function withDefaults(route: ParsedRoute, context: RouteContext): ParsedRoute & RouteSpec {
  const { triggers, ...rest } = route;
  return {
    ...rest,
    ...(triggers && { triggers: { ...triggers, destination: triggerDestinationOf(route, context) } }),
    methods: route.methods ?? defaultMethods(route, context),
    to: route.to.map((target) => ({
      ...target,
      destination: target.destination ?? context.destinations[0] ?? '',
    })),
  };
}

/**
 * Throws one error that lists every problem that is not a warning. If there is none, returns the value and the
 * warnings.
 */
function requireValid<Value>(
  input: unknown,
  shape: ShapeResult<Value>,
  ruleProblems: readonly Problem[],
  report: Reporter,
): Checked<Value> {
  const shapeProblems = shape.kind === 'invalid' ? shape.problems : [];
  // A rule does not see a key whose shape is wrong, and would report it again as missing.
  const isNew = ({ path }: Problem): boolean =>
    !shapeProblems.some((other) => path.every((step, index) => other.path[index] === step));
  const problems = [...shapeProblems, ...ruleProblems.filter(isNew)].map((problem) => ({
    ...problem,
    path: writtenPath(input, problem.path),
  }));
  const errors = problems.filter(({ warning }) => !warning);
  if (shape.kind === 'invalid' || errors.length > 0) throw new UserError(report(errors).join('\n'));
  return { value: shape.value, warnings: report(problems) };
}

/** Validates a configuration and fills in its defaults. Both the file and the construct's props go through this. */
export function parseConfig(input: unknown, report: Reporter = reportWithoutLines): Checked<GatewayConfig> {
  const fileKeys = unappliedFileKeys(input);
  if (fileKeys.length > 0) throw new UserError(report(fileKeys).join('\n'));
  const shape = checkShape(configSchema, input);
  const context = routeContextOf(input);
  const partialRoutes = entriesAt(input, 'routes').map(
    ([name, route]) => [name, parseValidKeys(routeSchema, route)] as const,
  );
  const ruleProblems = [
    ...partialRoutes.flatMap(([name, route]) =>
      [...routeProblems(route, context)].map((problem) => ({
        ...problem,
        path: ['routes', name, ...problem.path],
      })),
    ),
    ...bypassProblems(partialRoutes, context.destinations[0]),
    ...aliasProblems(partialRoutes, valueAt(input, ['proxy', 'route'])),
    ...gatewayProblems(input, new Map(partialRoutes), context),
    ...awsProblems(parseValidKeys(awsSchema, valueAt(input, ['aws']))),
    ...(shape.kind === 'valid' ? limitsProblems(shape.value) : []),
  ];
  const { value: config, warnings } = requireValid(input, shape, ruleProblems, report);
  const routes = Object.entries(config.routes).map(([name, route]) => [name, withDefaults(route, context)]);
  return { value: { ...config, limits: limitsOf(config), routes: Object.fromEntries(routes) }, warnings };
}

/**
 * Validates a route that is added at run time. It goes through the same schema and rules as a route in the file, and it
 * may use only what has been deployed.
 */
export function parseRoute(name: string, input: unknown, deployed: DeployedGateway): Checked<RouteSpec> {
  const shape = checkShape(routeSchema, input);
  const route = parseValidKeys(routeSchema, input);
  const others = deployed.otherRoutes.map((other) => [other.name, other] as const);
  const bypasses = route.disabled
    ? []
    : [...bypassProblems([[name, route], ...others], deployed.destinations[0], name)].map((problem) => ({
        ...problem,
        path: ['to'],
      }));
  const nameShape = checkShape(routeName, name);
  const nameProblems =
    nameShape.kind === 'invalid' ? nameShape.problems.map(({ message }) => ({ path: ['name'], message })) : [];
  const { value, warnings } = requireValid(
    input,
    shape,
    [
      ...routeProblems(route, deployed),
      ...nameProblems,
      ...runtimeProblems(name, route, deployed),
      ...runtimeAliasProblems(name, route, deployed),
      ...bypasses,
    ],
    reportWithoutLines,
  );
  return { value: withDefaults(value, deployed), warnings };
}

export function secretNamesOf(config: GatewayConfig): string[] {
  const inbound = Object.values(config.routes).flatMap(secretsOf);
  return [...new Set([...inbound, ...reservedSecrets(routeContextOf(config))])];
}

export function settingsOf(
  config: GatewayConfig,
  originOf: (url: string) => string = (url) => new URL(url).origin,
): Settings {
  const { $schema, aws, alarms, audit, owners, secrets, destinations, routes, ...settings } = config;
  const jwksUrls = Object.values(routes)
    .flatMap(schemesOf)
    .flatMap(({ jwksUrl }) => jwksUrl ?? []);
  const origins = [...new Set(jwksUrls)].map((url) => originOf(url));
  const rules = Object.entries(destinations).flatMap(([name, { endpoints, maxHeaderBytes }]) =>
    endpoints || maxHeaderBytes ? [[name, { endpoints, maxHeaderBytes }] as const] : [],
  );
  const prefixes = rootPrefixesOf(settings.proxy && routes[settings.proxy.route], routeContextOf(config));
  return {
    ...settings,
    proxy: settings.proxy && { ...settings.proxy, prefixes: prefixes.length > 0 ? prefixes : undefined },
    hasIrregularAliases: Object.values(routes).some(({ aliases }) => aliases?.some(isIrregularAlias)) || undefined,
    destinationRules: rules.length > 0 ? Object.fromEntries(rules) : undefined,
    hasTriggers: Object.values(routes).some(({ triggers }) => triggers) || undefined,
    hasExecutionScan: functionDemandOf(config).hasExecutionScan || undefined,
    jwksOrigins: [...new Set(origins)],
  };
}
