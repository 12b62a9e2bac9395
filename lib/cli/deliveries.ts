import { type Command, Option } from 'commander';
import { DELIVERY_STATES, type DeliveryState } from '../../lambda/model/delivery.js';
import { type DeliveryDetail, type DeliverySummary, listDeliveries, showDelivery } from '../ops/deliveries.js';
import { connect } from '../ops/installation.js';
import { listDrops } from '../ops/records.js';
import { type ListOptions, limitOf, listCommand, printList } from './listing.js';
import { type OperatorOptions, operatorCommand } from './options.js';
import { type Cell, columns, print, printJson, printTable } from './terminal.js';

export const DELIVERY_COLUMNS: Readonly<Record<string, (delivery: DeliverySummary) => Cell>> = {
  ID: ({ id }) => id,
  ACCEPTED: ({ createdAt }) => createdAt,
  ROUTE: ({ route }) => route,
  TYPE: ({ type }) => type,
  STATE: ({ state }) => state,
  ATTEMPTS: ({ attempts }) => attempts,
  'LAST ANSWER': ({ lastStatus, lastMeaning }) => lastMeaning && `${lastStatus ?? ''} ${lastMeaning}`.trim(),
};

export function addDeliveries(program: Command): void {
  const deliveries = program.command('deliveries').description('look at deliveries');

  listCommand(deliveries, 'list', 'list deliveries, newest first')
    .addOption(
      new Option(
        '--state <state>',
        'only those in this state; dropped lists the events that matched no target',
      ).choices([...DELIVERY_STATES, 'dropped']),
    )
    .action(async (options: ListOptions & { state?: DeliveryState | 'dropped' }) => {
      const installation = await connect(options);
      const { state } = options;
      if (state === 'dropped') {
        const drops = await listDrops(installation, options, limitOf(options));
        return printList(
          drops,
          options,
          {
            EVENT: (one) => one.eventId,
            ACCEPTED: (one) => one.at,
            ROUTE: (one) => one.route,
            TYPE: (one) => one.type,
            REASON: (one) => one.reason,
          },
          'No events were dropped.',
        );
      }
      printList(
        await listDeliveries(installation, { ...options, state }, limitOf(options)),
        options,
        DELIVERY_COLUMNS,
        'No deliveries match.',
      );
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
