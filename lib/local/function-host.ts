// A worker thread that stands in for Lambda's runtime: it loads one bundle and calls its handler.
import { randomUUID } from 'node:crypto';
import { pathToFileURL } from 'node:url';
import { parentPort, workerData } from 'node:worker_threads';
import { describeError } from '../../lambda/model/errors.js';
import type { Completion, Invocation } from './local-function.js';

const bundle = await import(pathToFileURL(workerData.file).href);

parentPort?.on('message', async ({ id, payload, endsAt }: Invocation) => {
  const context = { awsRequestId: randomUUID(), getRemainingTimeInMillis: (): number => endsAt - Date.now() };
  let completion: Completion;
  try {
    completion = {
      id,
      result: JSON.stringify((await bundle[workerData.handler](JSON.parse(payload), context)) ?? null),
    };
  } catch (error) {
    completion = { id, error: describeError(error) };
  }
  parentPort?.postMessage(completion);
});
