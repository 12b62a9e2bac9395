import { USUAL_ACCOUNT_CONCURRENCY } from '../../lambda/model/deployment/function-budget.js';
import { describeError } from '../../lambda/model/errors.js';
import { type Listener, readBody } from '../loopback.js';
import { Throttled } from './instance-pool.js';
import type { LocalFunction } from './local-function.js';

/**
 * Emulates Lambda's Invoke and GetAccountSettings. As on AWS, an invoked function keeps running if its caller
 * disconnects.
 */
export function lambdaServer(
  functionNamed: (name: string) => LocalFunction,
  concurrency: number = USUAL_ACCOUNT_CONCURRENCY,
): Listener {
  return async (request, response) => {
    if (request.url?.startsWith('/2016-08-19/account-settings')) {
      const AccountLimit = { ConcurrentExecutions: concurrency, UnreservedConcurrentExecutions: concurrency };
      response.end(JSON.stringify({ AccountLimit }));
      return;
    }
    const [, name = ''] = /\/functions\/([^/]+)\/invocations/.exec(request.url ?? '') ?? [];
    const event = JSON.parse(String(await readBody(request)));
    try {
      response.end(JSON.stringify(await functionNamed(name).invoke(event)));
    } catch (error) {
      if (error instanceof Throttled) {
        response.writeHead(429, { 'X-Amzn-ErrorType': 'TooManyRequestsException' }).end('{"message":"Rate Exceeded."}');
        return;
      }
      response
        .writeHead(200, { 'X-Amz-Function-Error': 'Unhandled' })
        .end(JSON.stringify({ errorMessage: describeError(error) }));
    }
  };
}
