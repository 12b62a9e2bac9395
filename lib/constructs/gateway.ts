import { Annotations, CfnOutput, Duration, Stack } from 'aws-cdk-lib';
import type { RestApi } from 'aws-cdk-lib/aws-apigateway';
import type { Alarm, Metric, MetricOptions } from 'aws-cdk-lib/aws-cloudwatch';
import type { Connections, IConnectable } from 'aws-cdk-lib/aws-ec2';
import { Rule, Schedule } from 'aws-cdk-lib/aws-events';
import { LambdaFunction } from 'aws-cdk-lib/aws-events-targets';
import type { IGrantable } from 'aws-cdk-lib/aws-iam';
import type { IFunction } from 'aws-cdk-lib/aws-lambda';
import { FilterPattern } from 'aws-cdk-lib/aws-logs';
import { LambdaDestination } from 'aws-cdk-lib/aws-logs-destinations';
import type { ITopic } from 'aws-cdk-lib/aws-sns';
import { Construct } from 'constructs';
import type { MetricName } from '../../lambda/model/metrics.js';
import { type RouteSpec, routeUrl } from '../../lambda/model/route.js';
import {
  AUDIT_VARIABLE,
  DESTINATIONS_VARIABLE,
  FORWARDER_VARIABLE,
  RESOURCE_VARIABLES,
  type Resources,
  SETTINGS_VARIABLE,
} from '../../lambda/model/settings.js';
import { parseConfig, settingsOf, surroundingsOf } from '../config/config.js';
import type { ConfigProps } from '../config/schema.js';
import { MANIFEST_DESCRIPTION, type Manifest } from '../ops/manifest.js';
import { Alarms } from './alarms.js';
import { FileRoutes } from './file-routes.js';
import { FrontDoor } from './front-door.js';
import { GateFunction } from './gate-function.js';
import { GatewayData } from './gateway-data.js';
import { Network, type NetworkProps } from './network.js';
import { Observatory } from './observatory.js';
import { Permissions } from './permissions.js';
import { Signals } from './signals.js';

/** The keys of `gateway.yaml`, with CDK objects in place of its `aws` block. */
export interface GatewayProps extends Omit<ConfigProps, 'aws'>, NetworkProps {
  /**
   * The tables, bucket and queues. Keep them in a stack of their own, so that this one can be destroyed freely.
   *
   * @default - made inside this construct
   */
  readonly data?: GatewayData;

  /**
   * Where alarms go.
   *
   * @default - the topic in `alarms.topicArn`, or else a new one
   */
  readonly alarmTopic?: ITopic;
}

/** A stack has at most 200 outputs. */
const MAX_ROUTE_OUTPUTS = 50;

/** The gateway itself: API, firewall, functions and alarms. It stores nothing. */
export class Gateway extends Construct implements IConnectable {
  readonly data: GatewayData;
  readonly api: RestApi;
  /** The base URL that senders call, with no final slash. */
  readonly url: string;
  /** The forwarder's. Use it to let the forwarder reach n8n. */
  readonly connections: Connections;
  readonly verifier: IFunction;
  readonly forwarder: IFunction;
  readonly scheduler: IFunction;
  readonly alarmTopic: ITopic;
  readonly alarms: readonly Alarm[];
  private readonly signals: Signals;
  private readonly permissions: Permissions;
  private readonly routes: Readonly<Record<string, RouteSpec>>;

  constructor(scope: Construct, id: string, props: GatewayProps) {
    super(scope, id);
    const { data: givenData, vpc, n8nSecurityGroup, alarmTopic, ...keys } = props;
    const { value: config, warnings } = parseConfig({
      ...keys,
      retentionDays: keys.retentionDays ?? givenData?.retentionDays,
    });
    for (const warning of warnings) Annotations.of(this).addWarningV2('n8n-gate:config', warning);

    const data = givenData ?? new GatewayData(this, 'Data', { retentionDays: config.retentionDays });
    if (data.retentionDays !== config.retentionDays) {
      throw new Error(
        `retentionDays is ${config.retentionDays} here but ${data.retentionDays} on GatewayData. Set it on GatewayData alone.`,
      );
    }
    const network = new Network(this, 'Network', { vpc, n8nSecurityGroup }, config.destinations);
    const surroundings = surroundingsOf(config);
    const permissions = new Permissions(this, data, config.name, surroundings);
    const settings = settingsOf(config);
    const environment = { ...resourceVariables(data.resources), [SETTINGS_VARIABLE]: JSON.stringify(settings) };

    const longestCall = Math.max(...Object.values(config.destinations).map(({ timeoutSeconds }) => timeoutSeconds));
    const forwarder = new GateFunction(this, 'Forwarder', {
      bundle: 'forwarder',
      timeout: Duration.seconds(Math.ceil(longestCall) + 60),
      environment: { ...environment, [DESTINATIONS_VARIABLE]: JSON.stringify(config.destinations) },
      statements: permissions.forwarder(),
      vpc: network.vpc,
      securityGroups: [network.securityGroup],
    });
    forwarder.function.addEventSourceMapping('Queue', {
      eventSourceArn: data.queue.queueArn,
      batchSize: 10,
      maxConcurrency: config.limits.forwarders,
      reportBatchItemFailures: true,
    });

    const verifier = new GateFunction(this, 'Verifier', {
      bundle: 'verifier',
      timeout: Duration.seconds(29),
      // CPU comes with memory, and senders' deadlines include the cold start.
      memorySize: 1024,
      environment: { ...environment, [FORWARDER_VARIABLE]: forwarder.function.functionName },
      statements: permissions.verifier(forwarder.function),
    });

    const scheduler = new GateFunction(this, 'Scheduler', {
      bundle: 'scheduler',
      timeout: Duration.minutes(1),
      environment,
      statements: permissions.scheduler(),
      retryAttempts: 0,
    });
    new Rule(this, 'EachMinute', {
      schedule: Schedule.rate(Duration.minutes(1)),
      targets: [new LambdaFunction(scheduler.function)],
    });

    const routeSync = new GateFunction(this, 'RouteSync', {
      bundle: 'route-sync',
      timeout: Duration.minutes(2),
      environment,
      statements: permissions.routeSync(),
    });
    new FileRoutes(this, 'Routes', routeSync.function, config.routes);

    const frontDoor = new FrontDoor(this, 'FrontDoor', config.name, verifier.function);

    const functions = [verifier, forwarder, scheduler];
    if (config.audit) {
      const exporter = new GateFunction(this, 'Exporter', {
        bundle: 'exporter',
        timeout: Duration.seconds(40),
        environment: { [SETTINGS_VARIABLE]: JSON.stringify(settings), [AUDIT_VARIABLE]: JSON.stringify(config.audit) },
        statements: permissions.exporter(config.audit.secret),
      });
      // From the log, so that the export is never on a request's path.
      verifier.logGroup.addSubscriptionFilter('Audit', {
        destination: new LambdaDestination(exporter.function),
        filterPattern: FilterPattern.stringValue('$.message', '=', 'request'),
      });
      functions.push(exporter);
    }

    const signals = new Signals(
      config.name,
      frontDoor.api,
      data,
      functions.map((one) => one.function),
    );
    const alarms = new Alarms(this, 'Alarms', { signals, ...config.alarms, topic: alarmTopic });
    new Observatory(this, 'Observatory', {
      signals,
      alarms: alarms.all,
      logGroups: functions.map(({ logGroup }) => logGroup),
    });

    this.signals = signals;
    this.permissions = permissions;
    this.alarmTopic = alarms.topic;
    this.alarms = alarms.all;
    this.routes = config.routes;
    this.data = data;
    this.api = frontDoor.api;
    this.url = config.publicUrl ?? frontDoor.url;
    this.connections = network.securityGroup.connections;
    this.verifier = verifier.function;
    this.forwarder = forwarder.function;
    this.scheduler = scheduler.function;
    this.addOutputs(Object.keys(config.routes), {
      url: this.url,
      settings,
      surroundings,
      resources: { ...data.resources, forwarder: forwarder.function.functionName },
    });
  }

  /** The URL to give a route's sender. */
  urlFor(route: string): string {
    return routeUrl(this.url, { name: route, mode: this.routes[route]?.mode ?? 'async' });
  }

  /** One of the gateway's own metrics. Counts are summed over a minute unless `options` says otherwise. */
  metric(name: MetricName, options?: MetricOptions): Metric {
    return this.signals.own(name, options);
  }

  /** Lets someone look with the CLI and console: routes, deliveries with their payloads, refusals and the DLQ. */
  grantRead(grantee: IGrantable): void {
    for (const statement of this.permissions.reader()) grantee.grantPrincipal.addToPrincipalPolicy(statement);
  }

  /** Also lets them change routes, set secrets, send tests, replay and run `doctor`. They cannot read n8n's secrets. */
  grantOperate(grantee: IGrantable): void {
    for (const statement of this.permissions.operator(this.forwarder))
      grantee.grantPrincipal.addToPrincipalPolicy(statement);
  }

  private addOutputs(routes: readonly string[], manifest: Manifest): void {
    new CfnOutput(this, 'BaseUrl', { value: this.url, description: 'Every route is at <this>/<route>/webhook' });
    for (const route of routes.slice(0, MAX_ROUTE_OUTPUTS)) {
      new CfnOutput(this, `Url-${route}`, {
        value: this.urlFor(route),
        description: `Give this to the sender of route ${route}`,
      });
    }
    new CfnOutput(this, 'Manifest', {
      value: Stack.of(this).toJsonString(manifest),
      description: MANIFEST_DESCRIPTION,
    });
  }
}

function resourceVariables(resources: Resources): Record<string, string> {
  return Object.fromEntries(
    Object.entries(RESOURCE_VARIABLES).map(([key, variable]) => [
      variable,
      resources[key as keyof typeof RESOURCE_VARIABLES],
    ]),
  );
}
