import { InvokeCommand, LambdaClient, LambdaServiceException } from '@aws-sdk/client-lambda';
import type { Clock } from '../async/runtime.js';
import { ForwarderFailed, NotInvoked } from '../model/deployment/direct-call.js';
import { describeError } from '../model/errors.js';
import { SECOND } from '../model/time.js';
import { type Connection, clientFor, clientOptions } from './connection.js';

/**
 * Lambda gives these when it cannot start an instance: its VPC, network interface or key is not ready or not allowed.
 */
const COULD_NOT_START = /^(EC2|ENI|KMS|SubnetIP|InvalidSubnet|InvalidSecurityGroup|ResourceNotReady)/;

/** Whether an error shows that the function did not start. After any other error, it may have. */
function provesNotInvoked(error: unknown): boolean {
  if (error instanceof LambdaServiceException)
    return (error.$metadata.httpStatusCode ?? 500) < 500 || COULD_NOT_START.test(error.name);
  if (error instanceof AggregateError) return error.errors.every(provesNotInvoked);
  const { syscall = '', message } = error as NodeJS.ErrnoException;
  // The SDK's timeouts all have one name, so only the message tells a connection's timeout from an answer's.
  return ['connect', 'getaddrinfo'].includes(syscall) || message.includes('did not establish a connection');
}

/** Invokes the forwarder and waits for its result. */
export class FunctionClient {
  private readonly client: LambdaClient;

  constructor(
    connection: Connection,
    private readonly functionName: string,
    private readonly clock: Clock,
  ) {
    // The SDK must not retry, because a second invocation could run a workflow twice.
    this.client = clientFor(
      connection,
      'lambda',
      () => new LambdaClient({ ...clientOptions(connection, 'lambda', 60 * SECOND), maxAttempts: 1 }),
    );
  }

  /**
   * Throws `NotInvoked` if the forwarder is known not to have run, and `ForwarderFailed` if it ended with an error. At
   * `until` it stops waiting and throws an AbortError, but the forwarder goes on.
   */
  async call<Answer>(request: object, until: number): Promise<Answer> {
    const command = new InvokeCommand({ FunctionName: this.functionName, Payload: JSON.stringify(request) });
    const timeout = new AbortController();
    const cancel = this.clock.after(Math.max(1, Math.ceil(until - this.clock.now())), () => timeout.abort());
    const { Payload, FunctionError } = await this.client
      .send(command, { abortSignal: timeout.signal })
      .finally(cancel)
      .catch((error: unknown) => {
        throw provesNotInvoked(error) ? new NotInvoked(describeError(error)) : error;
      });
    const answer = JSON.parse(Payload?.transformToString() ?? '{}');
    if (FunctionError) throw new ForwarderFailed(`the forwarder failed: ${answer.errorMessage}`);
    return answer;
  }
}
