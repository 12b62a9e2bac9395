import { lookup as resolve } from 'node:dns/promises';
import { request as plainRequest } from 'node:http';
import { request as tlsRequest } from 'node:https';
import { bareHost, isForbiddenHost } from '../model/addresses.js';
import type { Answer, Response } from '../model/answer.js';
import { describeError } from '../model/errors.js';
import type { Pair } from '../model/request.js';
import { SECOND } from '../model/time.js';
import { guardedLookup } from './lookup.js';

export interface HttpRequest {
  readonly url: URL;
  readonly method: string;
  readonly headers: readonly Pair[];
  readonly body: Buffer;
  /** PEM. The authority to trust in place of the public ones. */
  readonly ca?: string;
}

export interface Limits {
  /** For the whole exchange. */
  readonly timeout: number;
  /** How much of the response body to keep. */
  readonly maxBytes: number;
}

/** A security group drops packets in silence, and that should not take a whole timeout to notice. */
const CONNECT_TIMEOUT = 5 * SECOND;

const lookup = guardedLookup((hostname) => resolve(hostname, { all: true }));

/**
 * Makes one request and follows no redirect. Each has a connection of its own: on a reused one, a reset cannot be
 * told from a workflow that ran.
 */
export function send({ url, method, headers, body, ca }: HttpRequest, limits: Limits): Promise<Answer> {
  // Node does not look up a literal address, so the guard in the lookup would not see it.
  if (isForbiddenHost(bareHost(url))) {
    return Promise.resolve({ failure: 'unreachable', error: `${url.hostname} is a link-local or metadata address` });
  }
  return new Promise((settle) => {
    const secure = url.protocol === 'https:';
    const length = body.length > 0 || !['GET', 'HEAD'].includes(method) ? ['Content-Length', String(body.length)] : [];
    const request = (secure ? tlsRequest : plainRequest)(url, {
      method,
      // With `close`, a server that refuses a large body early hangs up on it, and its answer is lost.
      headers: ['Host', url.host, ...headers.flat(), ...length, 'Connection', 'keep-alive'],
      agent: false,
      lookup,
      ca,
    });
    let connected = false;
    let soFar: (() => Response) | undefined;

    const finish = (answer: Answer): void => {
      for (const timer of timers) clearTimeout(timer);
      request.destroy();
      settle(answer);
    };
    // Once the status has come it stands, whatever becomes of the body.
    const fail = (failure: 'timeout' | 'reset', error: string): void =>
      finish(soFar ? { ...soFar(), truncated: true } : { failure: connected ? failure : 'unreachable', error });
    const timers = [
      setTimeout(
        () =>
          fail('timeout', `no ${connected ? 'answer' : 'connection'} within ${Math.round(limits.timeout / SECOND)} s`),
        limits.timeout,
      ),
      setTimeout(
        () => connected || fail('timeout', `no connection within ${CONNECT_TIMEOUT / SECOND} s`),
        CONNECT_TIMEOUT,
      ),
    ];

    request.on('socket', (socket) =>
      socket.once(secure ? 'secureConnect' : 'connect', () => {
        connected = true;
      }),
    );
    request.on('error', (error) => fail('reset', describeError(error)));
    request.on('response', (response) => {
      const chunks: Buffer[] = [];
      let size = 0;
      const read = (): Response => ({
        status: response.statusCode ?? 0,
        headers: response.headers as Response['headers'],
        body: Buffer.concat(chunks),
        truncated: size > limits.maxBytes,
      });
      soFar = read;
      response.on('data', (chunk: Buffer) => {
        if (size < limits.maxBytes) chunks.push(chunk);
        size += chunk.length;
      });
      response.on('end', () => finish(read()));
      response.on('error', (error) => fail('reset', describeError(error)));
    });
    request.end(body);
  });
}
