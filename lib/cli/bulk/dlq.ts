import type { Command } from 'commander';
import { lastAnswer } from '../../ops/advice/advice.js';
import { describeSuperseding } from '../../ops/bulk/burst-caveats.js';
import { deadLetterQueueOf, discard, listDeadLetters } from '../../ops/bulk/dead-letters.js';
import { type RedriveOutcome, redrive } from '../../ops/bulk/redrive.js';
import { connect } from '../../ops/connect/installation.js';
import { countBy, pluralise } from '../../ops/counting.js';
import { routesOwnedBy } from '../../ops/find/owned-routes.js';
import { UserError } from '../../user-error.js';
import { DELIVERY_COLUMNS } from '../find/deliveries.js';
import { type OwnerFlag, ownerOption } from '../find/filters.js';
import { printItems } from '../find/listing.js';
import { confirmAtTerminal } from '../output/prompt.js';
import { note, print, printJson } from '../output/terminal.js';
import { commandText, type OperatorOptions, operatorCommand, wholeNumber } from '../usage/options.js';
import { cannotRunAdvice } from './cannot-run.js';

const DEFAULT_LIMIT = 1000;

function printRedrive(outcome: RedriveOutcome, options: OperatorOptions): void {
  const { replayed, removed, remaining, cannotRun, foreign, unseen, deferred } = outcome;
  const command = (...words: string[]): string => commandText(['dlq', ...words], options);
  const messages = (count: number): string => pluralise(count, 'message');
  print(`Replayed ${pluralise(replayed, 'delivery', 'deliveries')}, and removed ${messages(removed)} from the DLQ.`);
  if (outcome.toBeSuperseded) print(describeSuperseding(outcome.toBeSuperseded));
  if (cannotRun.length > 0) print(cannotRunAdvice(cannotRun, options));
  if (foreign > 0)
    print(
      `Left ${messages(foreign)} that the gateway did not write. When nothing else is left, run: ${command('discard', '--all')}`,
    );
  if (deferred > 0)
    print(`Left ${pluralise(deferred, 'ordered delivery', 'ordered deliveries')} dead, to wait for older ones.`);
  if (unseen > 0)
    print(
      `Could not read about ${messages(unseen)}, which may be new or hidden by another reader. In a minute, run again: ${command('redrive')}`,
    );
  if (remaining > cannotRun.length + foreign + deferred)
    print(`The DLQ still holds ${messages(remaining)}. To see what has died meanwhile, run: ${command('list')}`);
}

export function addDlq(program: Command): void {
  const dlq = program.command('dlq').description('the dead-letter queue');

  operatorCommand(dlq, 'list', 'list the deliveries that the DLQ reports, and why they died')
    .addOption(ownerOption())
    .option(
      '--limit <count>',
      `at most this many; by default ${DEFAULT_LIMIT}, or with --json all`,
      wholeNumber(1, 10_000_000),
    )
    .action(async (options: OperatorOptions & OwnerFlag & { limit?: number }) => {
      const limit = options.limit ?? (options.json ? Number.POSITIVE_INFINITY : DEFAULT_LIMIT);
      const installation = await connect(options);
      const ownedRoutes = await routesOwnedBy(installation, options.owner);
      const { dead, stale, unseen } = await listDeadLetters(installation, limit, ownedRoutes);
      const nothingDead = `The DLQ reports nothing that is dead${ownedRoutes ? ` on the routes of ${options.owner}` : ''}.`;
      printItems(
        dead,
        options,
        DELIVERY_COLUMNS,
        ownedRoutes || stale + unseen > 0 ? nothingDead : 'The DLQ is empty.',
      );
      if (dead.length === limit) note('There may be more. Raise --limit.');
      else if (unseen > 0)
        note(
          `About ${unseen} more are hidden while someone else reads the DLQ. "deliveries list --state dead${ownedRoutes ? ` --owner ${options.owner}` : ''}" has them all.`,
        );
      // These messages have no owner, and the commands that remove them act on every owner's deliveries.
      if (stale > 0 && !ownedRoutes)
        note(
          `${pluralise(stale, 'message')} in the DLQ report no dead delivery. "dlq redrive" removes those that the gateway wrote, and "dlq discard --all" removes every message.`,
        );
      const [newest] = dead;
      if (options.json || !newest) return;
      const causes = countBy(dead, (one) => `${one.route} → ${one.path}: ${lastAnswer(one)}`);
      print(
        '',
        ...causes.map(([cause, count]) => `${count} × ${cause}`),
        '',
        `Why: ${commandText(['deliveries', 'show', newest.id], options)}`,
        `Once it is fixed: ${commandText(['replay', '--route', newest.route], options)}`,
      );
    });

  operatorCommand(dlq, 'redrive', 'replay all that the DLQ reports, oldest first, and remove their messages')
    .option('--yes', 'do not ask')
    .action(async (options: OperatorOptions & { yes?: boolean }) => {
      const installation = await connect(options);
      const { deadLetters } = await deadLetterQueueOf(installation).depths();
      await confirmAtTerminal(`Replay all ${deadLetters} in the DLQ?`, options);
      const outcome = await redrive(installation, (done, total) => total > 1 && note(`${done} of ${total}`));
      if (options.json) printJson(outcome);
      else printRedrive(outcome, options);
    });

  operatorCommand(dlq, 'discard [ids...]', 'reset the alarm without replaying; the deliveries stay dead')
    .option('--all', 'every message')
    .action(async (ids: string[], options: OperatorOptions & { all?: boolean }) => {
      if (ids.length > 0 === Boolean(options.all)) throw new UserError("Give either deliveries' ids or --all.");
      const removed = await discard(await connect(options), options.all ? { kind: 'all' } : { kind: 'ids', ids });
      if (options.json) printJson({ removed });
      else print(`Removed ${pluralise(removed, 'message')} from the DLQ.`);
    });
}
