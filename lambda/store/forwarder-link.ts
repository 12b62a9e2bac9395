import { InvokeCommand, LambdaClient } from '@aws-sdk/client-lambda';
import { SECOND } from '../model/time.js';
import { type Connection, clientOptions } from './connection.js';

export class ForwarderLink {
  private readonly client: LambdaClient;

  constructor(
    connection: Connection,
    private readonly functionName: string,
  ) {
    // A second try could run a workflow twice.
    this.client = new LambdaClient({ ...clientOptions(connection, 'lambda', 60 * SECOND), maxAttempts: 1 });
  }

  /** Stops waiting at `until`, with an AbortError. The forwarder is not stopped. */
  async call<Answer>(request: object, until: number): Promise<Answer> {
    const { Payload, FunctionError } = await this.client.send(
      new InvokeCommand({ FunctionName: this.functionName, Payload: JSON.stringify(request) }),
      {
        abortSignal: AbortSignal.timeout(Math.max(1, Math.ceil(until - Date.now()))),
      },
    );
    const answer = JSON.parse(Payload?.transformToString() ?? '{}');
    if (FunctionError) throw new Error(`the forwarder failed: ${answer.errorMessage}`);
    return answer;
  }
}
