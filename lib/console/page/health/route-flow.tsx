import type { VNode } from 'preact';
import { describeCount } from '../../../ops/health/wording.js';
import { Card, Facts, Time } from '../parts.js';
import { useHealth } from './health.js';

/** Shows what has arrived at a route, and what became of it. */
export function RouteFlow({ name }: { name: string }): VNode | null {
  const flow = useHealth().value?.routes.find((route) => route.name === name)?.flow;
  if (!flow) return null;
  const when = (at: string | undefined): VNode | string => (at ? <Time at={at} /> : 'Never');
  const superseded = flow.superseded > 0 ? `${flow.superseded} superseded, ` : '';
  return (
    <Card title="Flow">
      <Facts
        of={{
          'Last accepted': when(flow.lastAcceptedAt),
          'Last delivered': when(flow.lastDeliveredAt),
          Arrived: `${flow.accepted} accepted, ${flow.duplicates} repeated, ${flow.refused} refused`,
          'Went on': `${flow.delivered} delivered${flow.ignored > 0 ? ` (${flow.ignored} ignored by the trigger node)` : ''}, ${superseded}${flow.dropped} dropped`,
          Now: `${describeCount(flow.pending)} pending, ${describeCount(flow.dead)} dead`,
        }}
      />
      <p class="muted">
        What arrived and went on is counted from <Time at={flow.countedSince} />, and the true numbers can be higher.
      </p>
    </Card>
  );
}
