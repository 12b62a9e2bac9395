import {
  CreateSecretCommand,
  DescribeSecretCommand,
  PutSecretValueCommand,
  paginateListSecrets,
  UpdateSecretVersionStageCommand,
} from '@aws-sdk/client-secrets-manager';
import { isNamed } from '../model/errors.js';
import type { SecretStore } from './secrets.js';

export interface SecretInfo {
  readonly changedAt?: number;
  /** The version that holds the previous value, if there is one. */
  readonly previous?: string;
}

/** What operators do with secrets. None of it reads a value. */
export class SecretWriter {
  constructor(private readonly secrets: SecretStore) {}

  async names(): Promise<string[]> {
    const prefix = this.secrets.idOf('');
    const names: string[] = [];
    for await (const { SecretList = [] } of paginateListSecrets(
      { client: this.secrets.client },
      { Filters: [{ Key: 'name', Values: [prefix] }] },
    )) {
      names.push(...SecretList.flatMap(({ Name }) => (Name?.startsWith(prefix) ? Name.slice(prefix.length) : [])));
    }
    return names;
  }

  async describe(name: string): Promise<SecretInfo | undefined> {
    try {
      const { LastChangedDate, VersionIdsToStages = {} } = await this.secrets.client.send(
        new DescribeSecretCommand({ SecretId: this.secrets.idOf(name) }),
      );
      const [previous] = Object.entries(VersionIdsToStages).find(([, stages]) => stages.includes('AWSPREVIOUS')) ?? [];
      return { changedAt: LastChangedDate?.getTime() || undefined, previous };
    } catch (error) {
      if (isNamed(error, 'ResourceNotFoundException')) return undefined;
      throw error;
    }
  }

  /** False if it exists. */
  async create(name: string, SecretString: string): Promise<boolean> {
    try {
      await this.secrets.client.send(new CreateSecretCommand({ Name: this.secrets.idOf(name), SecretString }));
      return true;
    } catch (error) {
      if (isNamed(error, 'ResourceExistsException')) return false;
      throw error;
    }
  }

  /** The old value becomes the previous one. */
  async rotate(name: string, SecretString: string): Promise<void> {
    await this.secrets.client.send(new PutSecretValueCommand({ SecretId: this.secrets.idOf(name), SecretString }));
  }

  async forgetPrevious(name: string): Promise<void> {
    const RemoveFromVersionId = (await this.describe(name))?.previous;
    if (!RemoveFromVersionId) return;
    await this.secrets.client.send(
      new UpdateSecretVersionStageCommand({
        SecretId: this.secrets.idOf(name),
        VersionStage: 'AWSPREVIOUS',
        RemoveFromVersionId,
      }),
    );
  }
}
