import { type Runtime, SYSTEM } from '../async/runtime.js';
import type { Connection } from '../aws/connection.js';
import type { FunctionClient } from '../aws/function-client.js';
import { dynamoDbClient, Table } from '../aws/table.js';
import {
  type Environment,
  type Resources,
  readResources,
  readSettings,
  type Settings,
} from '../model/deployment/settings.js';
import type { DroppedEvent, OperatorChange, Rejection } from '../model/operations/records.js';
import { DAY } from '../model/time.js';
import { Backlog } from './deliveries/backlog.js';
import { DeliveryStore } from './deliveries/deliveries.js';
import { ExecutionScanStore } from './deliveries/execution-scans.js';
import { OrderingGroups } from './deliveries/ordering-groups.js';
import { Queues } from './deliveries/queues.js';
import { ResultStore } from './deliveries/results.js';
import { SweepStore } from './deliveries/sweeps.js';
import { UnmatchedRunStore } from './deliveries/unmatched-runs.js';
import { BodyStore } from './events/bodies.js';
import { EventStore } from './events/events.js';
import { NonceStore } from './events/nonces.js';
import { FlowStore } from './flow/flows.js';
import { Journal } from './journal.js';
import { BURST_FORMAT_VERSION, FORMAT_VERSION } from './layout.js';
import { CircuitStore } from './limits/circuits.js';
import { DestinationLimiter } from './limits/destination-limiter.js';
import { RateLimitStore } from './limits/rate-limits.js';
import { Semaphore } from './limits/semaphore.js';
import { PauseStore } from './routes/pauses.js';
import { RouteStore } from './routes/routes.js';
import { SelfTestStore } from './routes/self-tests.js';
import { SecretCreator } from './secrets/secret-creator.js';
import { SecretSettingsStore } from './secrets/secret-settings.js';
import { SecretStore } from './secrets/secrets.js';
import { LearnedSecretStore } from './triggers/learned-secrets.js';
import { TriggerSyncStore } from './triggers/syncs.js';
import { TriggerStore } from './triggers/triggers.js';

/** These are kept in the sync callers' semaphore, so the verifier reads them together with the slots. */
interface AccountConcurrency {
  /** The account's unreserved Lambda concurrency, from which the limit on sync callers is derived. */
  readonly accountConcurrency: number;
  readonly accountCheckedAt: number;
}

interface StoreOptions {
  /**
   * Set this in a function that works on a batch. It then reads all the deliveries in one call, their events in another,
   * and their circuits in a third.
   */
  readonly batchesReads?: boolean;
  readonly runtime?: Runtime;
}

/** The entry point to everything that one gateway keeps in AWS. It also holds all that an instance remembers of it. */
export class Store {
  /**
   * - `routes` holds what operators and deploys write: routes, pauses, self-tests, the secrets' settings and the
   *   change log. It also holds the triggers, which the forwarder writes.
   * - `nonces` holds all short-lived shared state, despite its fixed name: nonces, rate limits, semaphores, circuits,
   *   the records of sweeps and scans, sampled refusals, and the routes' flows.
   * - `deliveries` holds events, deliveries, results, ordering groups, unmatched runs and the list of dropped events.
   */
  readonly tables: Readonly<Record<'routes' | 'nonces' | 'deliveries', Table>>;
  readonly runtime: Runtime;
  readonly routes: RouteStore;
  readonly triggers: TriggerStore;
  readonly events: EventStore;
  readonly deliveries: DeliveryStore;
  readonly backlog: Backlog;
  readonly sweeps: SweepStore;
  readonly flows: FlowStore;
  readonly executionScans: ExecutionScanStore;
  readonly unmatchedRuns: UnmatchedRunStore;
  readonly circuits: CircuitStore;
  readonly queues: Queues;
  readonly secrets: SecretStore;
  readonly secretSettings: SecretSettingsStore;
  readonly secretCreator: SecretCreator;
  readonly nonces: NonceStore;
  readonly rateLimits: RateLimitStore;
  readonly rejections: Journal<Rejection>;
  readonly droppedEvents: Journal<DroppedEvent>;
  readonly changes: Journal<OperatorChange>;
  readonly bodies: BodyStore;
  readonly results: ResultStore;
  readonly syncCallers: Semaphore<AccountConcurrency>;
  readonly orderingGroups: OrderingGroups;
  readonly pauses: PauseStore;
  readonly selfTests: SelfTestStore;
  private readonly limiters = new Map<string, DestinationLimiter>();
  private forwarderClient?: Promise<FunctionClient>;

  constructor(
    readonly settings: Settings,
    readonly resources: Resources,
    readonly connection: Connection = {},
    { batchesReads = false, runtime = SYSTEM }: StoreOptions = {},
  ) {
    this.runtime = runtime;
    const client = dynamoDbClient(connection);
    this.tables = {
      routes: new Table(client, resources.routesTable, runtime, { formatVersion: FORMAT_VERSION }),
      nonces: new Table(client, resources.noncesTable, runtime, { formatVersion: FORMAT_VERSION, batchesReads }),
      deliveries: new Table(client, resources.deliveriesTable, runtime, {
        formatVersion: FORMAT_VERSION,
        highestVersion: BURST_FORMAT_VERSION,
        batchesReads,
      }),
    };
    this.routes = new RouteStore(this.tables.routes);
    this.changes = new Journal(this.tables.routes, 'change', 400 * DAY);
    this.bodies = new BodyStore(connection, resources.bucket);
    this.events = new EventStore(this.tables.deliveries, this.bodies);
    this.results = new ResultStore(this.tables.deliveries, this.bodies, settings.retentionDays);
    this.pauses = new PauseStore(this.tables.routes);
    this.selfTests = new SelfTestStore(this.tables.routes, this.tables.nonces);
    // "waiters" is the stored and configured name for sync callers.
    this.syncCallers = new Semaphore(this.tables.nonces, 'waiters');
    this.deliveries = new DeliveryStore(this.tables.deliveries, settings);
    this.orderingGroups = new OrderingGroups(this.tables.deliveries, this.deliveries, settings);
    this.backlog = new Backlog(this.tables.deliveries);
    this.sweeps = new SweepStore(this.tables.nonces);
    this.flows = new FlowStore(this.tables.nonces);
    this.executionScans = new ExecutionScanStore(this.tables.nonces);
    this.unmatchedRuns = new UnmatchedRunStore(this.tables.deliveries, settings);
    this.circuits = new CircuitStore(this.tables.nonces);
    this.queues = new Queues(connection, resources);
    this.secretSettings = new SecretSettingsStore(this.tables.routes);
    const { secretSettings = {}, secretSettingsId } = resources;
    this.secrets = new SecretStore(
      connection,
      settings,
      async () => (secretSettingsId ? this.secretSettings.read(secretSettingsId) : secretSettings),
      runtime,
    );
    this.secretCreator = new SecretCreator(this.secrets, this.queues.queue);
    this.nonces = new NonceStore(this.tables.nonces);
    this.rateLimits = new RateLimitStore(this.tables.nonces);
    const syncs = new TriggerSyncStore(this.tables.routes, this.rateLimits);
    this.triggers = new TriggerStore(
      this.tables.routes,
      syncs,
      new LearnedSecretStore(this.secrets, this.secretCreator, runtime),
    );
    this.rejections = new Journal(this.tables.nonces, 'rejection', 3 * DAY);
    this.droppedEvents = new Journal(this.tables.deliveries, 'dropped', settings.retentionDays * DAY);
  }

  limiterFor(destination: string): DestinationLimiter {
    const limiter = this.limiters.get(destination) ?? new DestinationLimiter(this.tables.nonces, destination);
    this.limiters.set(destination, limiter);
    return limiter;
  }

  /** The Lambda client is loaded on first use, because few routes need it and it would slow every cold start. */
  async callForwarder<Answer>(request: object, until: number): Promise<Answer> {
    this.forwarderClient ??= import('../aws/function-client.js').then(
      ({ FunctionClient }) => new FunctionClient(this.connection, this.resources.forwarder ?? '', this.runtime),
    );
    return (await this.forwarderClient).call(request, until);
  }

  static fromEnvironment(environment: Environment, options?: StoreOptions): Store {
    return new Store(readSettings(environment), readResources(environment), {}, options);
  }
}
