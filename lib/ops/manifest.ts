import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Resources, Settings } from '../../lambda/model/settings.js';
import { SECOND } from '../../lambda/model/time.js';
import type { Connection } from '../../lambda/store/connection.js';
import type { Surroundings } from '../config/route-rules.js';

/** What an operator's tools need to find a gateway. The gateway stack has it as an output. */
export interface Manifest {
  readonly url: string;
  readonly settings: Settings;
  readonly resources: Resources;
  readonly surroundings: Surroundings;
}

/** The output is found by this, because its key depends on where the construct is in the user's app. */
export const MANIFEST_DESCRIPTION = 'Read by the n8n-gate command';

/** The CDK context key that says a synth is for local mode. */
export const LOCAL_CONTEXT = 'n8n-gate:local';

export const ROUTES_RESOURCE_TYPE = 'Custom::N8nGateRoutes';

export interface LocalConnection extends Connection {
  readonly region: string;
  readonly credentials: { readonly accessKeyId: string; readonly secretAccessKey: string };
  readonly endpoints: NonNullable<Connection['endpoints']>;
}

/** What a local gateway leaves in its data folder while it runs. */
export interface Running extends Manifest {
  readonly connection: LocalConnection;
}

export function runningFile(dataFolder: string): string {
  return join(dataFolder, 'running.json');
}

/** A killed gateway leaves its file behind, so this also asks whether that very run still answers. */
export async function findRunning(dataFolder: string): Promise<Running | undefined> {
  if (!existsSync(runningFile(dataFolder))) return undefined;
  const running: Running = JSON.parse(readFileSync(runningFile(dataFolder), 'utf8'));
  const { endpoints, credentials } = running.connection;
  const response = await fetch(`${endpoints.sqs}/health`, {
    headers: { authorization: `Credential=${credentials.accessKeyId}/` },
    signal: AbortSignal.timeout(10 * SECOND),
  }).catch(() => undefined);
  return response?.ok ? running : undefined;
}
