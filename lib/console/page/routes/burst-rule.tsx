import type { VNode } from 'preact';
import type { BurstRule } from '../../../../lambda/model/burst/burst.js';
import { pluralise } from '../../../ops/counting.js';

/** Says what a route's `debounce` or `batch` does, including the defaults that its keys leave out. */
export function BurstRuleText({ rule, by }: { rule: BurstRule; by?: string }): VNode {
  const { kind, seconds, maxSeconds, size = 0 } = rule;
  return (
    <span>
      {kind === 'debounce'
        ? 'Only the last event of a burst is delivered.'
        : `A burst is delivered in batches of up to ${pluralise(size, 'event')}.`}{' '}
      A burst ends after {pluralise(seconds, 'second')} with no new event, or {pluralise(maxSeconds, 'second')} after
      its first event.
      {by && (
        <>
          {' '}
          Each value of <code>{by}</code> has its own bursts.
        </>
      )}
    </span>
  );
}
