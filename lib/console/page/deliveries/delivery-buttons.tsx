import type { VNode } from 'preact';
import { isFailed } from '../../../../lambda/model/n8n/execution.js';
import type { DeliveryDetail } from '../../../ops/find/deliveries.js';
import type { Task } from '../api.js';
import { BulkButton } from '../bulk/bulk.js';
import { ResumeButton } from '../routes/pause.js';
import { SetSecretButton } from '../routes/secret-form.js';
import { hasOpenFailure } from './event-table.js';
import { SendCopyButton } from './send-copy.js';

/** The primary button is the one that the advice names. If the advice names none, no button is primary. */
export function DeliveryButtons({ delivery, task }: { delivery: DeliveryDetail; task: Task }): VNode {
  const { id, eventId, state, route, destination, path, canReroute, batchId, batchMembers, burstEndsAt } = delivery;
  const { remedy, pause, secret, waitsFor } = delivery.advice;
  const selection = { rows: [{ id, eventId, state }] };
  const copy = <SendCopyButton id={id} target={{ route, destination, path }} />;
  if (state === 'superseded') return copy;
  const hasFailedBatch =
    batchId !== undefined && batchMembers?.length !== 1 && (state === 'dead' || hasOpenFailure(delivery));
  return (
    <>
      {copy}
      {(state === 'pending' || state === 'dead') && (
        <BulkButton verb="cancel" selection={selection} primary={remedy === 'cancel'} />
      )}
      {state === 'delivered' && isFailed(delivery.execution?.status) && !delivery.dismissed && (
        <BulkButton verb="dismiss" selection={selection} primary={remedy === 'dismiss'} />
      )}
      {canReroute && <BulkButton verb="reroute" selection={selection} primary={remedy === 'reroute'} />}
      {/* A replay neither ends a burst nor passes the delivery that is ahead. */}
      {!pause && !burstEndsAt && !waitsFor && (
        <BulkButton
          verb="replay"
          selection={selection}
          label={state === 'pending' ? 'Try now' : 'Replay'}
          primary={remedy === 'try' || (remedy === 'replay' && !hasFailedBatch)}
        />
      )}
      {hasFailedBatch && (
        <BulkButton
          verb="replay"
          selection={{ filter: { route, batch: batchId, state, execution: state === 'dead' ? undefined : 'failed' } }}
          label="Replay the batch"
          primary={remedy === 'replay'}
        />
      )}
      {remedy === 'edit' && (
        <a class="button primary" href={`#/routes/${route}/edit`}>
          Edit the route
        </a>
      )}
      {remedy === 'secret' && <SetSecretButton name={secret} primary />}
      {pause && <ResumeButton scope={pause} task={task} primary />}
    </>
  );
}
