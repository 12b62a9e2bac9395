import { type Command, Option } from 'commander';
import { DELIVERY_STATES } from '../../lambda/model/delivery.js';
import type { DeliveryFilter } from '../../lambda/store/listing.js';
import { type DeliveryDetail, listDeliveries, showDelivery } from '../ops/deliveries.js';
import { connect } from '../ops/installation.js';
import { type OperatorOptions, operatorCommand, pastTime, wholeNumber } from './options.js';
import { columns, note, print, printJson, printTable } from './terminal.js';

const SCREENFUL = 50;

export function addDeliveries(program: Command): void {
  const deliveries = program.command('deliveries').description('look at deliveries');

  operatorCommand(deliveries, 'list', 'list deliveries, newest first')
    .option('--route <route>', 'only those of this route')
    .addOption(new Option('--state <state>', 'only those in this state').choices(DELIVERY_STATES))
    .option('--since <time>', 'only those accepted since: 30m, 2h, 7d or a date', pastTime)
    .option(
      '--limit <count>',
      `at most this many; by default ${SCREENFUL}, or with --json all`,
      wholeNumber(1, 10_000_000),
    )
    .option('--before <id>', 'go on from the last id of an earlier list')
    .action(async (options: OperatorOptions & DeliveryFilter & { limit?: number }) => {
      const limit = options.limit ?? (options.json ? Number.POSITIVE_INFINITY : SCREENFUL);
      const found = await listDeliveries(await connect(options), options, limit);
      if (options.json) return printJson(found);
      printTable(
        ['ID', 'ACCEPTED', 'ROUTE', 'TYPE', 'STATE', 'ATTEMPTS', 'LAST ANSWER'],
        found.map((one) => [
          one.id,
          one.createdAt,
          one.route,
          one.type,
          one.state,
          one.attempts,
          one.lastMeaning && `${one.lastStatus ?? ''} ${one.lastMeaning}`.trim(),
        ]),
        'No deliveries match.',
      );
      if (found.length === limit) note(`There may be more. Add: --before ${found.at(-1)?.id}`);
    });

  operatorCommand(deliveries, 'show <id>', 'show one delivery and its attempts').action(
    async (id: string, options: OperatorOptions) => {
      const detail = await showDelivery(await connect(options), id);
      if (options.json) printJson(detail);
      else printDetail(detail);
    },
  );
}

function printDetail(detail: DeliveryDetail): void {
  const facts = [
    ['Delivery', detail.id],
    ['State', detail.reason ? `${detail.state} (${detail.reason})` : detail.state],
    ['Route', detail.route],
    ['Type', detail.type],
    ['Target', `${detail.destination} ${detail.path}`],
    ['Accepted', detail.ip ? `${detail.createdAt} from ${detail.ip}` : detail.createdAt],
    ['Event', detail.eventId],
    ['Request', detail.requestId],
    ['Next attempt', detail.nextAttemptAt],
  ];
  print(...columns(facts.filter(([, value]) => value)), '');
  printTable(
    ['#', 'TIME', 'STATUS', 'MEANING', 'LATENCY', 'RESPONSE OR ERROR'],
    detail.history.map((attempt) => [
      attempt.number,
      attempt.at,
      attempt.status,
      attempt.meaning,
      attempt.latencyMs === undefined ? undefined : `${attempt.latencyMs} ms`,
      attempt.error ?? attempt.excerpt,
    ]),
    'No attempt has finished yet.',
  );
}
