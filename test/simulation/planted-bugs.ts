/**
 * Bugs that `npm run simulate -- --plant NAME` puts into the engine, to show that the simulator finds them. Each replaces
 * the first occurrence of the text `find` in a file of the repository.
 */
export const PLANTED_BUGS = [
  {
    name: 'acknowledge-before-stored',
    file: 'lambda/verifier/accept.ts',
    find: 'duplicate ? startMissingDeliveries(event, store)',
    replace: 'duplicate ? []',
  },
  {
    name: 'save-ignores-revision',
    file: 'lambda/store/deliveries/deliveries.ts',
    find: "'#revision = :read OR #revision = :written'",
    replace: "'attribute_exists(pk)'",
  },
  {
    name: 'slot-write-allows-one-more',
    file: 'lambda/store/limits/semaphore.ts',
    find: 'size(#holders) < :limit',
    replace: 'size(#holders) <= :limit',
  },
  {
    name: 'rate-write-is-unconditional',
    file: 'lambda/store/limits/destination-limiter.ts',
    find: "when: 'attribute_not_exists(#nextAt) OR #nextAt = :seen',",
    replace: '',
  },
  {
    name: 'execution-gives-up-its-slot',
    file: 'lambda/forwarder/delivery/attempt.ts',
    find: 'runningId: execution && delivery.id',
    replace: 'runningId: undefined',
  },
  {
    name: 'head-is-replaced-by-a-replay',
    file: 'lambda/store/deliveries/ordering-groups.ts',
    find: 'waiting.find(isStillHead) ??',
    replace: '',
  },
  {
    name: 'group-stops-after-its-head',
    file: 'lambda/forwarder/delivery/advance-group.ts',
    find: "if (result.kind === 'parked') break;",
    replace: "if (result.kind !== 'retry') break;",
  },
  {
    name: 'lost-messages-are-not-repaired',
    file: 'lambda/scheduler/plan.ts',
    find: "inStage(late, 'queued', 'behind')",
    replace: "inStage(late, 'behind')",
  },
  {
    name: 'starting-n8n-counts-as-delivered',
    file: 'lambda/model/n8n/response-meaning.ts',
    find: "starting: 'not-run'",
    replace: "starting: 'delivered'",
  },
  {
    name: 'dead-letter-error-is-swallowed',
    file: 'lambda/forwarder/delivery/dead-letter.ts',
    find: 'reportDead(dead);',
    replace: 'reportDead(dead).catch(() => undefined);',
  },
  {
    name: 'failed-chunk-is-skipped',
    file: 'lambda/model/delivery/job.ts',
    find: '...sizeAfterTimeout(job, sizeOf(job)),',
    replace: '...sizeAfterTimeout(job, sizeOf(job)), next: job.next + 1,',
  },
  {
    name: 'claim-outlives-its-forwarder',
    file: 'lambda/store/limits/destination-limiter.ts',
    find: 'token && expiryOf(token) > now ?',
    replace: 'token ?',
  },
  {
    name: 'debounce-forgets-its-head',
    file: 'lambda/store/deliveries/ordering-groups.ts',
    find: ' && !outlastsHead(head)',
    replace: '',
  },
  {
    name: 'backlog-is-one-burst',
    file: 'lambda/model/burst/burst.ts',
    find: "if (ended && rule.kind === 'debounce') return ended;",
    replace: '',
  },
  {
    name: 'retry-forms-a-new-batch',
    file: 'lambda/store/deliveries/ordering-groups.ts',
    find: '? members !== undefined :',
    replace: '? !Object.assign(delivery, { members: undefined }) :',
  },
  {
    name: 'group-does-not-wait-for-members',
    file: 'lambda/store/deliveries/ordering-groups.ts',
    find: ' || owesMembers(delivery)',
    replace: '',
  },
  {
    name: 'status-misses-a-stall',
    file: 'lib/ops/health/backlog-problems.ts',
    find: '[...outages, ...stalls, ',
    replace: '[...outages, ',
  },
];
