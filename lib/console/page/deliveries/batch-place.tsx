import type { VNode } from 'preact';
import { linkTo } from '../address.js';

interface BatchPlaceProps {
  /** The delivery's id. */
  readonly id: string;
  readonly batchId: string;
  /** The ids in the batch, oldest first, if they are still known. */
  readonly members?: readonly string[];
}

/** Shows a delivery's place in its batch. A batch can have 1,000 members, so the list of deliveries shows them. */
export function BatchPlace({ id, batchId, members }: BatchPlaceProps): VNode {
  return (
    <>
      <code>{batchId}</code>
      {members?.length === 1 ? (
        <div>This is its only event.</div>
      ) : (
        <div>
          {members && `This is event ${members.indexOf(id) + 1} of ${members.length}. `}
          <a href={linkTo('deliveries', { batch: batchId })}>See the batch</a>
        </div>
      )}
    </>
  );
}
