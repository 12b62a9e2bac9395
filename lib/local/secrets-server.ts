import { SECOND } from '../../lambda/model/time.js';
import { type Listener, readBody } from '../loopback.js';
import type { LocalSecrets } from './secrets.js';

interface Input {
  readonly Name?: string;
  readonly SecretId?: string;
  readonly SecretString?: string;
  readonly VersionStage?: string;
  readonly Filters?: readonly { readonly Values: readonly string[] }[];
}

/** The result, or the name of an error. */
function answer(operation: string, input: Input, secrets: LocalSecrets): object | string {
  const Name = input.SecretId ?? input.Name ?? '';
  const name = Name.slice(Name.indexOf('/') + 1);
  const secret = secrets.get(name);
  const store = (value: string | undefined, previous?: string): object => {
    secrets.set(name, { value: value ?? '', previous, changedAt: Date.now() });
    return { Name };
  };

  if (operation === 'ListSecrets')
    return { SecretList: secrets.names().map((one) => ({ Name: `${input.Filters?.[0]?.Values[0]}${one}` })) };
  if (operation === 'CreateSecret') return secret ? 'ResourceExistsException' : store(input.SecretString);
  if (!secret) return 'ResourceNotFoundException';
  switch (operation) {
    case 'GetSecretValue': {
      const SecretString = input.VersionStage === 'AWSPREVIOUS' ? secret.previous : secret.value;
      return SecretString === undefined
        ? 'ResourceNotFoundException'
        : { Name, SecretString, CreatedDate: secret.changedAt / SECOND };
    }
    case 'DescribeSecret':
      return {
        Name,
        LastChangedDate: secret.changedAt / SECOND,
        VersionIdsToStages: {
          current: ['AWSCURRENT'],
          ...(secret.previous !== undefined && { previous: ['AWSPREVIOUS'] }),
        },
      };
    case 'PutSecretValue':
      return store(input.SecretString, secret.value);
    case 'UpdateSecretVersionStage':
      return store(secret.value);
    default:
      return 'UnknownOperationException';
  }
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
