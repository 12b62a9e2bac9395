import { type Command, Option } from 'commander';
import type { BulkOutcome, BulkPlan } from '../../ops/bulk/bulk.js';
import { mayHaveOpenBurst } from '../../ops/bulk/burst-caveats.js';
import { ROW_STATES, type RowState } from '../../ops/bulk/selection.js';
import { UserError } from '../../user-error.js';
import { withDeliveryFilters } from '../find/filters.js';
import { note } from '../output/terminal.js';
import { replayCopy } from '../send/replay-copy.js';
import { operatorCommand } from '../usage/options.js';
import {
  type BulkFlags,
  deliveries,
  describeCounts,
  FORCE_ADVICE,
  FORCE_HELP,
  type Report,
  runBulkCommand,
  selectionJson,
  type Wording,
} from './bulk-command.js';
import { cannotRunAdvice } from './cannot-run.js';
import { REROUTE_WORDING } from './reroute.js';

interface ReplayFlags extends BulkFlags {
  readonly reroute?: boolean;
  readonly to?: string;
}

function outcomeOf(plan: BulkPlan, { done, cannotRun, deadLetters }: BulkOutcome, flags: BulkFlags): Report {
  const matched = plan.candidates.length;
  if (matched === 0) return { lines: ['Found 0 deliveries.'], json: selectionJson(plan, 'replayed') };
  const [skipped, cleared] = [matched - done, deadLetters?.deleted ?? 0];
  const pace =
    plan.summary.toBeSuperseded > 0 || mayHaveOpenBurst(plan.summary)
      ? ''
      : ", which will go out at the destination's pace";
  const lines = [`Replayed ${deliveries(done)}${pace}${cleared > 0 ? `, and cleared ${cleared} from the DLQ` : ''}.`];
  if (skipped > cannotRun.length)
    lines.push(
      `Left ${skipped - cannotRun.length} that had an attempt or an execution under way or had changed. ${FORCE_ADVICE}`,
    );
  if (cannotRun.length > 0) lines.push(cannotRunAdvice(cannotRun, flags));
  const json = {
    matched,
    replayed: done,
    skipped,
    cannotRun,
    deadLettersCleared: cleared,
    deadLettersLeft: deadLetters?.kept,
  };
  return { lines, json };
}

const replayWording = (flags: BulkFlags): Wording => ({
  preview: (plan) => ({ lines: [`Would replay ${describeCounts(plan)}.`], json: selectionJson(plan, 'replayed') }),
  question({ summary }, hasIds) {
    const has = (state: RowState): boolean => summary.counts.some((one) => one.state === state);
    if (!hasIds) return 'Replay them?';
    if (has('delivered')) return 'n8n has had them already. Send them again?';
    return has('cancelled') ? 'An operator has cancelled them. Send them all the same?' : undefined;
  },
  outcome: (plan, outcome) => outcomeOf(plan, outcome, flags),
});

async function replay(ids: string[], flags: ReplayFlags): Promise<void> {
  if (flags.to !== undefined) return replayCopy(ids, flags.to, flags);
  if (flags.state === 'dropped' && !flags.reroute)
    throw new UserError(
      "A dropped event has no target to send it to. Correct the route's conditions, and add --reroute.",
      { code: 'usage' },
    );
  if (flags.state === 'superseded')
    throw new UserError(
      'A superseded delivery is never sent, because a newer event has replaced it. To send a copy of one, give its id and --to.',
      { code: 'usage' },
    );
  const { plan, outcome } = await runBulkCommand(flags.reroute ? 'reroute' : 'replay', ids, flags, {
    ...(flags.reroute ? REROUTE_WORDING : replayWording(flags)),
    states: flags.execution ? ['dead', 'delivered'] : ['dead'],
  });
  for (const name of flags.reroute ? [] : plan.summary.removedDestinations)
    note(
      `The destination ${name} no longer exists, so nothing can be sent to it. To use the route's present targets, add --reroute.`,
    );
  const { pausedRoutes } = plan.summary;
  if (pausedRoutes.length > 0)
    note(`A pause holds deliveries on ${pausedRoutes.join(', ')}, and those go out only when it ends.`);
  if (flags.reroute && outcome?.underWay.length)
    throw new UserError(
      `Some events could not be rerouted yet. Run this again when their attempts have ended. ${FORCE_ADVICE}`,
    );
  if (plan.candidates.length > 0 || flags.state || flags.execution) return;
  const others = plan.summary.leftOut
    .filter(({ why, state }) => why === 'not-asked' || state === 'dropped')
    .map(({ state }) => `--state ${state}${state === 'dropped' ? ' --reroute' : ''}`);
  const usual = flags.batch ? "a batch's pending, dead and failed deliveries" : 'dead deliveries';
  if (others.length > 0)
    note(`Only ${usual} are selected by default. To select the others that match, add ${others.join(', or ')}.`);
}

export function addReplay(program: Command): void {
  const states = new Option(
    '--state <state>',
    'those in this state; dead by default; with --execution, dead and delivered; with --batch, pending, dead and failed',
  );
  withDeliveryFilters(operatorCommand(program, 'replay [ids...]', 'send deliveries again, under their original ids'))
    .addOption(states.choices(ROW_STATES))
    .option('--reroute', 'plan the events again under their route as it is now')
    .option('--to <path>', 'send one copy to this path, such as /webhook-test/orders, and change no delivery')
    .option('--force', FORCE_HELP)
    .option('--dry-run', 'only say what would be done')
    .option('--yes', 'do not ask')
    .action(replay);
}
