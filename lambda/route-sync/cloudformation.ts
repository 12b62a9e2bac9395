import type { CloudFormationCustomResourceEvent } from 'aws-lambda';
import { describeError } from '../model/errors.js';
import { digestOf } from '../model/ids.js';
import { persistently } from '../model/parallel.js';
import { SECOND } from '../model/time.js';

/** CloudFormation refuses a reply of more than 4,096 bytes, and then waits for one until it times out. */
const MAX_REASON_CHARACTERS = 800;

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
  await persistently(Date.now() + 20 * SECOND, async () => {
    const { ok, status } = await fetch(event.ResponseURL, {
      method: 'PUT',
      body,
      signal: AbortSignal.timeout(10 * SECOND),
    });
    if (!ok) throw new Error(`CloudFormation answered the reply with ${status}.`);
  });
}
