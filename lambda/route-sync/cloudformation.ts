import { setTimeout as sleep } from 'node:timers/promises';
import type { CloudFormationCustomResourceEvent } from 'aws-lambda';
import { describeError } from '../model/errors.js';
import { digestOf } from '../model/ids.js';
import { SECOND } from '../model/time.js';
import { log } from '../telemetry/log.js';

/** CloudFormation refuses a reply of more than 4,096 bytes, and then waits for one until it times out. */
const MAX_REASON_CHARACTERS = 800;
const REPLY_ATTEMPTS = 4;

/** Does a custom resource's work and tells CloudFormation how it went. */
export async function respond(
  event: CloudFormationCustomResourceEvent,
  work: (physicalId: string) => Promise<void>,
): Promise<void> {
  const { StackId, RequestId, LogicalResourceId } = event;
  // A new id on an update would make CloudFormation delete the old one, and the routes with it.
  const PhysicalResourceId =
    event.RequestType === 'Create'
      ? `file-${digestOf(StackId, LogicalResourceId).slice(0, 16)}`
      : event.PhysicalResourceId;
  const outcome = await work(PhysicalResourceId).then(
    () => ({ Status: 'SUCCESS' }),
    (error: unknown) => ({ Status: 'FAILED', Reason: describeError(error).slice(0, MAX_REASON_CHARACTERS) }),
  );
  // Bytes, so that fetch adds no content type: the URL was signed for none.
  const body = Buffer.from(JSON.stringify({ ...outcome, StackId, RequestId, LogicalResourceId, PhysicalResourceId }));
  for (let attempt = 1; attempt <= REPLY_ATTEMPTS; attempt += 1) {
    const response = await fetch(event.ResponseURL, {
      method: 'PUT',
      body,
      signal: AbortSignal.timeout(10 * SECOND),
    }).catch(() => undefined);
    if (response?.ok) return;
    log.warn('CloudFormation did not take the reply', { attempt, status: response?.status });
    await sleep(attempt * SECOND);
  }
  throw new Error('Could not reply to CloudFormation.');
}
