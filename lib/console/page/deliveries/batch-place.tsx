import type { VNode } from 'preact';
import type { DeliveryDetail } from '../../../ops/find/deliveries.js';
import { linkTo } from '../address.js';

/** Shows a delivery's place in its batch. A batch can have 1,000 members, so the list of deliveries shows them. */
export function BatchPlace({ delivery: { id, route, batchId, batchMembers } }: { delivery: DeliveryDetail }): VNode {
  return (
    <>
      <code>{batchId}</code>
      {batchMembers?.length === 1 ? (
        <div>This is its only event.</div>
      ) : (
        <div>
          {batchMembers && `This is event ${batchMembers.indexOf(id) + 1} of ${batchMembers.length}. `}
          <a href={linkTo('deliveries', { route, batch: batchId })}>See the batch</a>
        </div>
      )}
    </>
  );
}
