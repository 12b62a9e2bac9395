import { Cache } from '../../async/cache.js';
import { type Clock, SYSTEM } from '../../async/runtime.js';
import type { Connection } from '../../aws/connection.js';
import { type SecretLookup, SecretsManager } from '../../aws/secrets-manager.js';
import type { Settings } from '../../model/deployment/settings.js';
import { HOUR, MINUTE, SECOND } from '../../model/time.js';
import { SecretError } from './secret-error.js';

const MAX_AGE = MINUTE;
/** After a failure, a value older than this is read again. A new or rotated secret therefore works within this time. */
export const SECRET_RECHECK_AGE = 3 * SECOND;
/** How long a function waits for a secret that it reads early, before it knows whether it needs the value. */
export const SECRET_READ_AHEAD_WAIT = 200;

interface Version {
  readonly value: string;
  readonly createdAt: number;
}

function versionIn(lookup: SecretLookup, name: string): Version | undefined {
  if (lookup.kind === 'missing') return undefined;
  if (lookup.kind === 'unreadable')
    throw new SecretError(`secret "${name}" is being deleted, or this role may not read it`);
  // A value piped in from a file or `echo` ends in a line break that the sender's copy lacks.
  return { value: lookup.value.trim(), createdAt: lookup.createdAt };
}

/** Reads and caches the gateway's secrets. */
export class SecretStore {
  readonly secretsManager: SecretsManager;
  private readonly now = (): number => this.clock.now();
  private readonly current = new Cache(
    (name: string) => this.secretsManager.get(this.idOf(name), 'AWSCURRENT'),
    this.now,
  );
  /**
   * The time of the rotation is part of the key, so a later rotation never gets the value cached for an earlier one.
   */
  private readonly previous = new Cache(
    async ({ name }: { name: string; rotatedAt: number }) =>
      versionIn(await this.secretsManager.get(this.idOf(name), 'AWSPREVIOUS'), name),
    this.now,
  );

  constructor(
    connection: Connection,
    private readonly settings: Settings,
    private readonly clock: Clock = SYSTEM,
  ) {
    this.secretsManager = new SecretsManager(connection);
  }

  /** Returns a secret's name in Secrets Manager. */
  idOf(name: string): string {
    return `${this.settings.name}/${name}`;
  }

  /** Returns the current value, and throws if the secret is missing or empty. */
  async require(name: string): Promise<string> {
    const value =
      (await this.currentVersion(name, MAX_AGE))?.value || (await this.currentVersion(name, SECRET_RECHECK_AGE))?.value;
    if (!value) throw new SecretError(`secret "${name}" is ${value === undefined ? 'missing' : 'empty'}`);
    return value;
  }

  /** Call this when a value has been refused, so that a corrected one is in use within seconds. */
  async recheck(name: string): Promise<void> {
    await this.currentVersion(name, SECRET_RECHECK_AGE);
  }

  /**
   * Returns the values that a sender may use: the current one and, for `rotationHours` after a rotation, the previous
   * one. The list is empty if the secret does not exist.
   */
  async accepted(name: string, recheck: boolean = false): Promise<string[]> {
    const current = await this.currentVersion(name, recheck ? SECRET_RECHECK_AGE : MAX_AGE);
    if (!current) return [];
    if (this.now() >= current.createdAt + this.settings.rotationHours * HOUR) return [current.value];
    const lookup = this.previous.get(MAX_AGE, { name, rotatedAt: current.createdAt });
    // A failure to read the previous value matters only once the current value has failed to verify the request.
    const previous = await (recheck ? lookup : lookup.catch(() => undefined));
    return previous ? [current.value, previous.value] : [current.value];
  }

  /** A secret that cannot be read is cached too, briefly. Otherwise each forged request would cause a call. */
  private async currentVersion(name: string, maxAge: number): Promise<Version | undefined> {
    const lookup = await this.current.get(maxAge, name);
    return versionIn(lookup.kind === 'unreadable' ? await this.current.get(SECRET_RECHECK_AGE, name) : lookup, name);
  }
}
