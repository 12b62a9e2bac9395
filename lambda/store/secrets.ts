import { GetSecretValueCommand, SecretsManagerClient } from '@aws-sdk/client-secrets-manager';
import { Cache } from '../model/cache.js';
import { isNamed } from '../model/errors.js';
import { MINUTE, SECOND } from '../model/time.js';
import { type Connection, clientOptions } from './connection.js';

const MAX_AGE = MINUTE;
/** A secret that has just been created or corrected starts to work this soon. */
const RECHECK_AGE = 3 * SECOND;

/** A secret that cannot be used. The message names it and never holds its value. */
export class SecretError extends Error {}

export class SecretStore {
  private readonly client: SecretsManagerClient;
  private readonly cache = new Cache((name) => this.fetch(name));

  constructor(
    connection: Connection,
    private readonly gatewayName: string,
  ) {
    this.client = new SecretsManagerClient(clientOptions(connection, 'secrets-manager'));
  }

  idOf(name: string): string {
    return `${this.gatewayName}/${name}`;
  }

  async require(name: string): Promise<string> {
    const value = (await this.cache.get(name, MAX_AGE)) || (await this.cache.get(name, RECHECK_AGE));
    if (!value) throw new SecretError(`secret "${this.idOf(name)}" is ${value === undefined ? 'missing' : 'empty'}`);
    return value;
  }

  private async fetch(name: string): Promise<string | undefined> {
    try {
      const { SecretString } = await this.client.send(new GetSecretValueCommand({ SecretId: this.idOf(name) }));
      // A value piped in from a file or `echo` ends in a line break that the sender's copy lacks.
      return SecretString?.trim() ?? '';
    } catch (error) {
      if (isNamed(error, 'ResourceNotFoundException')) return undefined;
      if (isNamed(error, 'AccessDeniedException') || isNamed(error, 'InvalidRequestException')) {
        throw new SecretError(`secret "${this.idOf(name)}" is being deleted, or this role may not read it`);
      }
      throw error;
    }
  }
}
