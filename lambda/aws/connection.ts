import type { DynamoDBClientConfig } from '@aws-sdk/client-dynamodb';
import { SECOND } from '../model/time.js';
import { PooledHttpHandler } from './connection-pool.js';

/**
 * The region, endpoints and credentials for AWS clients. In a function it is empty, and the SDK reads the environment.
 */
export interface Connection extends Pick<DynamoDBClientConfig, 'credentials' | 'profile'> {
  readonly region?: string;
  readonly endpoints?: Readonly<Partial<Record<Service, string>>>;
  /** Transports to use in place of the SDK's clients, as the simulator does. */
  readonly clients?: Readonly<Partial<Record<Service, unknown>>>;
}

export type Service =
  'dynamodb' | 'sqs' | 's3' | 'secrets-manager' | 'lambda' | 'cloudformation' | 'cloudwatch' | 'sts';

interface ClientOptions extends Omit<Connection, 'endpoints' | 'clients'> {
  readonly endpoint?: string;
  readonly requestHandler: PooledHttpHandler;
}

/** Every AWS client is made with these options. */
export function clientOptions(connection: Connection, service: Service, timeout: number = 3 * SECOND): ClientOptions {
  // The SDK would warn about Node 20, which the package supports on workstations.
  process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= 'true';
  const { endpoints, clients, ...identity } = connection;
  return {
    ...identity,
    endpoint: endpoints?.[service],
    requestHandler: new PooledHttpHandler(timeout),
  };
}

/** Returns the connection's own transport for the service, or else the client that `create` makes. */
export function clientFor<Client>(connection: Connection, service: Service, create: () => Client): Client {
  return (connection.clients?.[service] as Client | undefined) ?? create();
}
