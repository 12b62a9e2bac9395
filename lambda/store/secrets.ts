import { GetSecretValueCommand, SecretsManagerClient } from '@aws-sdk/client-secrets-manager';
import { Cache } from '../model/cache.js';
import { isNamed } from '../model/errors.js';
import type { Settings } from '../model/settings.js';
import { HOUR, MINUTE, SECOND } from '../model/time.js';
import { type Connection, clientOptions } from './connection.js';
import { SecretError } from './secret-error.js';

const MAX_AGE = MINUTE;
/** A secret that has just been set or rotated starts to work this soon. */
export const SECRET_RECHECK_AGE = 3 * SECOND;

interface Version {
  readonly value: string;
  readonly createdAt: number;
}

export class SecretStore {
  readonly client: SecretsManagerClient;
  private readonly current = new Cache((name) => this.fetch(name, 'AWSCURRENT'));
  private readonly previous = new Cache((key) => this.fetch(key.split(' ')[0] ?? '', 'AWSPREVIOUS'));

  constructor(
    connection: Connection,
    private readonly settings: Settings,
  ) {
    this.client = new SecretsManagerClient(clientOptions(connection, 'secrets-manager'));
  }

  idOf(name: string): string {
    return `${this.settings.name}/${name}`;
  }

  async require(name: string): Promise<string> {
    const value =
      (await this.current.get(name, MAX_AGE))?.value || (await this.current.get(name, SECRET_RECHECK_AGE))?.value;
    if (!value) throw new SecretError(`secret "${name}" is ${value === undefined ? 'missing' : 'empty'}`);
    return value;
  }

  /** The value, then the previous one while the rotation window lasts. None if there is no such secret. */
  async accepted(name: string, recheck: boolean = false): Promise<string[]> {
    const current = await this.current.get(name, recheck ? SECRET_RECHECK_AGE : MAX_AGE);
    if (!current) return [];
    if (Date.now() >= current.createdAt + this.settings.rotationHours * HOUR) return [current.value];
    const lookup = this.previous.get(`${name} ${current.createdAt}`, MAX_AGE);
    const previous = await (recheck ? lookup : lookup.catch(() => undefined));
    return previous ? [current.value, previous.value] : [current.value];
  }

  private async fetch(name: string, VersionStage: string): Promise<Version | undefined> {
    try {
      const { SecretString, CreatedDate } = await this.client.send(
        new GetSecretValueCommand({ SecretId: this.idOf(name), VersionStage }),
      );
      // A value piped in from a file or `echo` ends in a line break that the sender's copy lacks.
      return { value: SecretString?.trim() ?? '', createdAt: CreatedDate?.getTime() ?? 0 };
    } catch (error) {
      if (isNamed(error, 'ResourceNotFoundException')) return undefined;
      if (isNamed(error, 'AccessDeniedException') || isNamed(error, 'InvalidRequestException')) {
        throw new SecretError(`secret "${name}" is being deleted, or this role may not read it`);
      }
      throw error;
    }
  }
}
