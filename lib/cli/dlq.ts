import type { Command } from 'commander';
import { UserError } from '../config/problems.js';
import { discard, listDeadLetters, redrive } from '../ops/dead-letters.js';
import { connect } from '../ops/installation.js';
import { DELIVERY_COLUMNS, lastAnswer } from './deliveries.js';
import { printItems } from './listing.js';
import { type OperatorOptions, operatorCommand, wholeNumber } from './options.js';
import { confirm } from './prompt.js';
import { counted, note, print, printJson, tally } from './terminal.js';

const SHOWN = 1000;

export function addDlq(program: Command): void {
  const dlq = program.command('dlq').description('the dead-letter queue');

  operatorCommand(dlq, 'list', 'list the deliveries that the DLQ reports, and why they died')
    .option('--limit <count>', `at most this many; by default ${SHOWN}, or with --json all`, wholeNumber(1, 10_000_000))
    .action(async (options: OperatorOptions & { limit?: number }) => {
      const limit = options.limit ?? (options.json ? Number.POSITIVE_INFINITY : SHOWN);
      const { dead, stale } = await listDeadLetters(await connect(options), limit);
      printItems(
        dead,
        options,
        DELIVERY_COLUMNS,
        stale > 0 ? 'The DLQ reports nothing that is dead.' : 'The DLQ is empty.',
      );
      if (dead.length === limit) note('There may be more. Raise --limit.');
      if (stale > 0)
        note(
          `${counted(stale, 'message')} in the DLQ no longer report a dead delivery. "dlq redrive" and "dlq discard --all" remove those too.`,
        );
      if (options.json || dead.length === 0) return;
      const causes = tally(dead, (one) => `${one.route} → ${one.path}: ${lastAnswer(one) ?? one.reason}`);
      print(
        '',
        ...causes.map(([cause, count]) => `${count} × ${cause}`),
        '',
        `Why: n8n-gate deliveries show ${dead[0]?.id}`,
        `Once it is mended: n8n-gate replay --route ${dead[0]?.route}`,
      );
    });

  operatorCommand(dlq, 'redrive', 'replay all that the DLQ reports, and empty it')
    .option('--yes', 'do not ask')
    .action(async (options: OperatorOptions & { yes?: boolean }) => {
      if (!options.yes && process.stdin.isTTY) await confirm('Replay everything in the DLQ?');
      const outcome = await redrive(await connect(options));
      if (options.json) printJson(outcome);
      else
        print(
          `Replayed ${counted(outcome.replayed, 'delivery', 'deliveries')}, and removed ${counted(outcome.removed, 'message')} from the DLQ.`,
        );
    });

  operatorCommand(dlq, 'discard [ids...]', 'reset the alarm without replaying; the deliveries stay dead')
    .option('--all', 'every message')
    .action(async (ids: string[], options: OperatorOptions & { all?: boolean }) => {
      if (ids.length === 0 && !options.all) throw new UserError("Give deliveries' ids, or --all.");
      const removed = await discard(await connect(options), options.all ? 'all' : ids);
      if (options.json) printJson({ removed });
      else print(`Removed ${counted(removed, 'message')} from the DLQ.`);
    });
}
