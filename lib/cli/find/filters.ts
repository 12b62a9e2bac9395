import { type Command, InvalidArgumentError, Option } from 'commander';
import { UUID } from '../../../lambda/model/ids.js';
import { EXECUTION_FILTERS } from '../../store/delivery-listing.js';
import { parsePastTime } from '../usage/options.js';

/** An unset shell variable would otherwise select everything. */
function notEmpty(text: string): string {
  if (text.trim() === '') throw new InvalidArgumentError('Give some text.');
  return text;
}

function parseBatchId(text: string): string {
  if (!UUID.test(text)) throw new InvalidArgumentError('Give the id that "deliveries show" prints after Batch.');
  return text.toLowerCase();
}

function executionOption(): Option {
  const description = 'only those whose execution has this status; failed stands for error, crashed and canceled';
  return new Option('--execution <status>', description).choices(EXECUTION_FILTERS);
}

export interface OwnerFlag {
  readonly owner?: string;
}

export function ownerOption(description: string = "only those of this owner's routes"): Option {
  return new Option('--owner <owner>', description).argParser(notEmpty);
}

export function withRouteAndSince(command: Command): Command {
  return command
    .option('--route <route>', 'only those of this route and its triggers')
    .addOption(ownerOption())
    .option('--since <time>', 'only those since: 30m, 2h, 7d or a date', parsePastTime);
}

export function withRouteAndTime(command: Command): Command {
  return withRouteAndSince(command).option('--until <time>', 'only those until: 30m, 2h, 7d or a date', parsePastTime);
}

/** Adds the flags of a `DeliveryFilter`, except `--state`, whose choices and default depend on the command. */
export function withDeliveryFilters(command: Command): Command {
  return withRouteAndTime(command)
    .option('--type <type>', 'only those of this event type, such as invoice.paid', notEmpty)
    .option('--search <text>', 'only those whose body contains this text, in any letter case', notEmpty)
    .option('--batch <id>', 'only those that were sent in this batch; n8n got its id as batch_id', parseBatchId)
    .addOption(executionOption());
}
