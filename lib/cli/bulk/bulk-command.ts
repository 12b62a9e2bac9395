// What `replay`, `deliveries cancel` and `deliveries dismiss` share: each plans, asks, runs and reports.

import { type BulkOutcome, type BulkPlan, type BulkVerb, planBulk } from '../../ops/bulk/bulk.js';
import { burstCaveats, WHY_OVERTAKEN } from '../../ops/bulk/burst-caveats.js';
import type { RowState } from '../../ops/bulk/selection.js';
import { connect } from '../../ops/connect/installation.js';
import { pluralise } from '../../ops/counting.js';
import type { SearchFilter } from '../../ops/find/entries.js';
import { requireKnownRoute } from '../../ops/find/known-route.js';
import { routesOwnedBy } from '../../ops/find/owned-routes.js';
import { UserError } from '../../user-error.js';
import type { OwnerFlag } from '../find/filters.js';
import { confirm, confirmAtTerminal } from '../output/prompt.js';
import { type Line, note, print, printJson } from '../output/terminal.js';
import type { OperatorOptions } from '../usage/options.js';

export interface BulkFlags extends OperatorOptions, SearchFilter, OwnerFlag {
  readonly dryRun?: boolean;
  readonly yes?: boolean;
  readonly force?: boolean;
}

/** A report as text, and under `--json`. */
export interface Report {
  readonly lines: readonly Line[];
  readonly json: object;
}

/** How one command words a plan and its outcome. */
export interface Wording {
  /** For a dry run. */
  preview(plan: BulkPlan): Report;
  /** What the operator is shown before the question, if not the counts. */
  found?(plan: BulkPlan): string;
  /** A command that names its deliveries need not ask. */
  question(plan: BulkPlan, hasIds: boolean): string | undefined;
  outcome(plan: BulkPlan, outcome: BulkOutcome): Report;
}

export const FORCE_HELP = 'also those whose execution has not been seen to end; n8n may still be running it';
export const FORCE_ADVICE = 'To stop waiting for an execution, add --force.';

export const deliveries = (count: number): string => pluralise(count, 'delivery', 'deliveries');

export function describeCounts({ candidates, summary }: BulkPlan): string {
  const groups = summary.counts.map(({ count, state, route }) => `${count} ${state} on ${route}`);
  return `${deliveries(candidates.length)}${groups.length > 0 ? `: ${groups.join(', ')}` : ''}`;
}

/** The JSON of a dry run, and of a run that found nothing. `done` is the key that counts the changes. */
export function selectionJson({ candidates }: BulkPlan, done: string): object {
  return { matched: candidates.length, [done]: 0, ids: candidates.map(({ id }) => id) };
}

/** `states` are taken if no flag names one. The result has no outcome after a dry run. */
export async function runBulkCommand(
  verb: BulkVerb,
  ids: readonly string[],
  flags: BulkFlags,
  { states, ...wording }: Wording & { readonly states?: readonly RowState[] },
): Promise<{ plan: BulkPlan; outcome?: BulkOutcome }> {
  const { route, owner, state, since, until, type, search, execution, batch, force } = flags;
  const given = { route, state, since, until, type, search, execution, batch };
  const hasIds = ids.length > 0;
  if (hasIds && [owner, ...Object.values(given)].some((value) => value !== undefined))
    throw new UserError('Give either ids or filters, not both.', { code: 'usage' });
  const installation = await connect(flags);
  await requireKnownRoute(installation, route);
  const filter = { ...given, ownedRoutes: await routesOwnedBy(installation, owner) };
  const plan = await planBulk(installation, verb, hasIds ? { ids } : { filter, states }, { force });
  const { toBeSuperseded, leftOut } = plan.summary;
  const overtaken = leftOut.find(({ why }) => why === 'overtaken')?.count;
  const show = ({ lines, json }: Report): void =>
    flags.json ? printJson({ ...json, toBeSuperseded: toBeSuperseded || undefined, overtaken }) : print(...lines);
  const noteCaveats = (): void => {
    for (const caveat of burstCaveats(verb, plan.summary)) note(caveat);
  };
  for (const { why, count } of leftOut)
    if (why === 'dismissed')
      note(
        `Left out ${count} that had been dismissed.${verb === 'dismiss' ? '' : ' To select those, use --execution dismissed.'}`,
      );
  if (overtaken) note(`Left out ${overtaken} that n8n has had already. ${WHY_OVERTAKEN}`);
  if (flags.dryRun) {
    show(wording.preview(plan));
    noteCaveats();
    return { plan };
  }
  if (plan.candidates.length + plan.runs.length > 0) {
    note(wording.found?.(plan) ?? `Found ${describeCounts(plan)}.`);
    noteCaveats();
    const question = wording.question(plan, hasIds);
    if (question) await (hasIds ? confirmAtTerminal : confirm)(question, flags);
  }
  const outcome = await plan.run((done, total) => total > 1 && note(`${done} of ${total} done`));
  show(wording.outcome(plan, outcome));
  return { plan, outcome };
}
