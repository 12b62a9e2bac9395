import { GetAccountSettingsCommand, LambdaClient } from '@aws-sdk/client-lambda';
import { type Connection, clientFor, clientOptions } from './connection.js';

/** Returns how many functions may run at once in this account and region, less those reserved for other functions. */
export async function unreservedConcurrency(connection: Connection): Promise<number> {
  const client = clientFor(connection, 'lambda', () => new LambdaClient(clientOptions(connection, 'lambda')));
  const { AccountLimit } = await client.send(new GetAccountSettingsCommand());
  const concurrency = AccountLimit?.UnreservedConcurrentExecutions;
  if (concurrency === undefined) throw new Error("Lambda's account settings have no unreserved concurrency.");
  return concurrency;
}
