import type { VNode } from 'preact';
import { attemptNumbers, CUT_ANSWER_NOTE, describeIntervention } from '../../../ops/advice/advice.js';
import type { AttemptView, ExecutionView } from '../../../ops/find/deliveries.js';
import { useQuery, useTask } from '../api.js';
import { Badge, Card, type Columns, Facts, Loaded, Outcome, Screen, Table, Time } from '../parts.js';
import { RouteLink } from '../routes/route-link.js';
import { AdviceSteps } from './advice-steps.js';
import { BatchPlace } from './batch-place.js';
import { DeliveryButtons } from './delivery-buttons.js';
import { stateOf } from './event-table.js';
import { JobProgress } from './jobs.js';
import { Payload } from './payload.js';

function ExecutionLink({ execution: { id, status, url } }: { execution: ExecutionView }): VNode {
  return (
    <>
      {url ? (
        <a href={url} target="_blank" rel="noreferrer">
          Execution {id}
        </a>
      ) : (
        `Execution ${id}`
      )}
      : {status}
    </>
  );
}

function Answer({ attempt: { error, excerpt, truncated, execution } }: { attempt: AttemptView }): VNode {
  if (execution) return <ExecutionLink execution={execution} />;
  return (
    <div>
      {(error ?? excerpt) && <code>{error ?? excerpt}</code>}
      {truncated && <small class="muted cut-note">{CUT_ANSWER_NOTE}</small>}
    </div>
  );
}

const ATTEMPT_COLUMNS: Columns<AttemptView> = {
  '#': attemptNumbers,
  Time: ({ at }) => <Time at={at} />,
  Answer: ({ status, meaning, items }) => `${status ?? ''} ${meaning}${items ? `, items ${items.join('–')}` : ''}`,
  Latency: ({ latencyMs }) => (latencyMs === undefined ? undefined : `${latencyMs} ms`),
  'Response or error': (attempt) => <Answer attempt={attempt} />,
};

export function Delivery({ id }: { id: string }): VNode {
  const query = useQuery('delivery', { id }, 2000);
  const task = useTask();
  return (
    <Screen
      title="Delivery"
      lead={<code>{query.value?.id ?? id}</code>}
      actions={query.value && <DeliveryButtons delivery={query.value} task={task} />}
    >
      <Outcome task={task} />
      <Loaded query={query}>
        {(one) => (
          <>
            <div class="grid with-payload">
              <div class="stack">
                <Card title="Event">
                  <Facts
                    of={{
                      State: (
                        <>
                          <Badge word={stateOf(one)} /> {one.burstEndsAt && 'waiting for its burst to end'}
                        </>
                      ),
                      'Replaced by': one.supersededBy && (
                        <a href={`#/deliveries/${one.supersededBy}`}>
                          <code>{one.supersededBy}</code>
                        </a>
                      ),
                      'Waits for': one.advice.waitsFor && (
                        <a href={`#/deliveries/${one.advice.waitsFor}`}>
                          <code>{one.advice.waitsFor}</code>
                        </a>
                      ),
                      Route: one.isRouteRemoved ? (
                        `${one.route} (removed)`
                      ) : (
                        <RouteLink name={one.route} workflowName={one.workflowName} />
                      ),
                      Type: one.type,
                      Target: (
                        <code>
                          {one.destination} {one.resolvedPath ?? one.path}
                        </code>
                      ),
                      Accepted: <Time at={one.createdAt} />,
                      From: one.ip,
                      'Event id': <code>{one.eventId}</code>,
                      'Request id': one.requestId && <code>{one.requestId}</code>,
                      Operator:
                        one.intervention &&
                        describeIntervention({
                          ...one.intervention,
                          at: new Date(one.intervention.at).toLocaleString(),
                        }),
                      'Burst ends': one.burstEndsAt && (
                        <>
                          <Time at={one.burstEndsAt} />, unless another event comes
                        </>
                      ),
                      'Next attempt': !one.burstEndsAt && one.nextAttemptAt && <Time at={one.nextAttemptAt} />,
                      Batch: one.batchId && <BatchPlace delivery={one} />,
                      'Follow-up': one.followUp,
                      Job: one.job && <JobProgress job={one.job} />,
                    }}
                  />
                </Card>
                <Card title="What it means">
                  <p>{one.advice.meaning}</p>
                  {one.execution && (
                    <Facts
                      of={{
                        'In n8n': <ExecutionLink execution={one.execution} />,
                        'Failed node': one.execution.node,
                        Error: one.execution.error && <code>{one.execution.error}</code>,
                      }}
                    />
                  )}
                  <AdviceSteps advice={one.advice} />
                </Card>
              </div>
              <Payload eventId={one.eventId} />
            </div>
            <Card title="Attempts">
              <Table
                rows={one.history}
                columns={ATTEMPT_COLUMNS}
                keyOf={({ number }) => number}
                empty={one.state === 'superseded' ? 'It had no attempt.' : 'No attempt has finished yet.'}
              />
            </Card>
          </>
        )}
      </Loaded>
    </Screen>
  );
}
