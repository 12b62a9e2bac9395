import { SECOND } from '../../lambda/model/time.js';
import { type Listener, readBody } from './loopback.js';
import type { LocalSecrets } from './secrets.js';

interface Input {
  readonly SecretId?: string;
  readonly VersionStage?: string;
}

type Answer = object | 'ResourceNotFoundException' | 'UnknownOperationException';

function answer(operation: string, input: Input, secrets: LocalSecrets): Answer {
  const Name = input.SecretId ?? '';
  const secret = secrets.get(Name.slice(Name.indexOf('/') + 1));
  if (operation !== 'GetSecretValue') return 'UnknownOperationException';
  const SecretString = input.VersionStage === 'AWSPREVIOUS' ? secret?.previous : secret?.value;
  if (!secret || SecretString === undefined) return 'ResourceNotFoundException';
  return { Name, SecretString, CreatedDate: secret.changedAt / SECOND };
}

/** The part of Secrets Manager's API that the kit calls. */
export function secretsServer(secrets: LocalSecrets): Listener {
  return async (request, response) => {
    const operation = String(request.headers['x-amz-target']).replace('secretsmanager.', '');
    const result = answer(operation, JSON.parse(String(await readBody(request))), secrets);
    const failed = typeof result === 'string';
    response.writeHead(failed ? 400 : 200, { 'Content-Type': 'application/x-amz-json-1.1' });
    response.end(JSON.stringify(failed ? { __type: result, message: result } : result));
  };
}
