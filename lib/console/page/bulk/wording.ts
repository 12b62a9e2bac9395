// Puts a bulk action's plan and outcome into the console's words.
import type { BulkVerb } from '../../../ops/bulk/bulk.js';
import { burstCaveats, WHY_OVERTAKEN } from '../../../ops/bulk/burst-caveats.js';
import { describeReroute } from '../../../ops/bulk/reroute-report.js';
import type { LeftOut } from '../../../ops/bulk/selection.js';
import type { Result } from '../api.js';

export type Preview = Result<'previewBulk'>;
export type BulkResult = Result<'runBulk'>;

export const VERBS: Readonly<Record<BulkVerb, { name: string; done: string; effect: string; needs: string }>> = {
  replay: {
    name: 'Replay',
    done: 'Replayed',
    effect: "Each delivery keeps its id and its target, and goes out at its destination's pace.",
    needs: 'A dropped event has no target, so it needs a reroute.',
  },
  reroute: {
    name: 'Reroute',
    done: 'Rerouted',
    effect: 'Each event goes to the targets that its route has now.',
    needs: '',
  },
  cancel: {
    name: 'Cancel',
    done: 'Cancelled',
    effect: 'A cancelled delivery is not sent to n8n, unless someone replays it later.',
    needs: 'Only pending and dead deliveries can be cancelled.',
  },
  dismiss: {
    name: 'Dismiss',
    done: 'Dismissed',
    effect:
      'The failed executions will no longer be a problem. Each delivery still shows its failure, and can be replayed.',
    needs: 'Only a delivered event whose execution failed can be dismissed.',
  },
};

const present = (lines: readonly (string | false | undefined)[]): string[] => lines.flatMap((line) => line || []);

export function whyLeftOut(verb: BulkVerb, { why, state }: LeftOut): string {
  return {
    'not-asked': `To ${verb} those, filter by their state.`,
    impossible: state === 'superseded' ? 'Newer events have replaced them.' : VERBS[verb].needs,
    dismissed: `Their failures have been dismissed.${verb === 'dismiss' ? '' : ` To ${verb} those, filter by "dismissed".`}`,
    changed: 'Their state has changed since the list showed them.',
    held: 'A pause holds them.',
    overtaken: WHY_OVERTAKEN,
  }[why];
}

/** Returns what the confirming button does, such as "reroute 3 and cancel 2". It is empty if there is nothing to do. */
export function actionOf(verb: BulkVerb, { counts, runCounts, reroute }: Preview): string {
  const count = reroute?.sent ?? [...counts, ...runCounts].reduce((sum, one) => sum + one.count, 0);
  return present([count > 0 && `${verb} ${count}`, !!reroute?.cancelled && `cancel ${reroute.cancelled}`]).join(
    ' and ',
  );
}

/** Says why the action may not do what the operator expects. */
export function warningsFor(verb: BulkVerb, preview: Preview): string[] {
  const { counts, reroute, pausedRoutes, removedRoutes, removedDestinations, routesToHold } = preview;
  const sends = verb === 'replay' || !!reroute?.sent;
  const keepsTargets = reroute?.changes.every(
    ({ from, to }) => from?.path === to?.path && from?.destination === to?.destination,
  );
  const toHold = routesToHold.filter((route) => !pausedRoutes.includes(route));
  return present([
    !!reroute?.cancelled &&
      `The route has no target left for ${reroute.cancelled}, so those will be cancelled and will not reach n8n.`,
    sends &&
      keepsTargets &&
      'The targets have not changed, so this only tries them again. If you have edited gateway.yaml, deploy it first.',
    sends &&
      counts.some(({ state }) => state === 'delivered') &&
      'n8n has had the delivered ones already, so their work may be done twice.',
    sends &&
      pausedRoutes.length > 0 &&
      `Nothing goes out on a paused route until it is resumed: ${pausedRoutes.join(', ')}.`,
    ...burstCaveats(verb, preview),
    ...toHold.map((route) => `To keep its order, ${route} is paused until the reroute has finished.`),
    ...removedRoutes.map(
      (route) =>
        (verb === 'replay' && `The route ${route} has been removed. Its deliveries go to the targets that they had.`) ||
        (verb === 'reroute' &&
          `The route ${route} has been removed, so it has no targets. Add it again, or replay or cancel its deliveries.`),
    ),
    ...removedDestinations.map(
      (name) =>
        verb === 'replay' &&
        `The destination ${name} no longer exists, so nothing can be sent to it. Reroute or cancel instead.`,
    ),
  ]);
}

export function describeResult(verb: BulkVerb, result: BulkResult): { isComplete: boolean; lines: string[] } {
  const { underWay, changed, cannotRun, reroute, deadLetters } = result;
  const done = result.done + result.dismissedRuns;
  const cleared = verb === 'replay' && deadLetters?.deleted ? `, and cleared ${deadLetters.deleted} from the DLQ` : '';
  return {
    isComplete: underWay + changed + cannotRun === 0 && !reroute?.left.length,
    lines: present([
      (done > 0 || !reroute?.cancelled) && `${VERBS[verb].done} ${done}${cleared}.`,
      !!reroute?.cancelled && `Cancelled ${reroute.cancelled}, for which the route has no target left.`,
      ...(reroute ? describeReroute(reroute) : []),
      changed > 0 && `Left ${changed} whose state had changed meanwhile.`,
      cannotRun > 0 && `Left ${cannotRun} that can never run. Cancel those to take them out of the DLQ.`,
      underWay > 0 && !reroute && `Left ${underWay} that had an attempt or an execution under way.`,
    ]),
  };
}
