import { type Command, Option } from 'commander';
import { DELIVERY_STATES } from '../../../lambda/model/delivery/delivery.js';
import { connect, type Installation } from '../../ops/connect/installation.js';
import { pluralise } from '../../ops/counting.js';
import { listDeliveries, summarise } from '../../ops/find/deliveries.js';
import type { EventEntry, SearchFilter } from '../../ops/find/entries.js';
import { followEvents } from '../../ops/find/follow.js';
import { requireKnownRoute } from '../../ops/find/known-route.js';
import { routesOwnedBy } from '../../ops/find/owned-routes.js';
import { iso, listDrops, summariseDrop } from '../../ops/find/records.js';
import { searchSteps } from '../../ops/find/search.js';
import { UserError } from '../../user-error.js';
import { type ItemStream, jsonArrayStream, jsonLinesStream, tableStream } from '../output/streaming.js';
import { withCommand } from '../output/suggestions.js';
import { note } from '../output/terminal.js';
import { commandText, operatorCommand } from '../usage/options.js';
import { DELIVERY_COLUMNS, DROP_COLUMNS } from './delivery-columns.js';
import { withDeliveryFilters } from './filters.js';
import { type ListOptions, limitOf, printList, withPaging } from './listing.js';
import { ScanProgress, searched } from './scan-progress.js';

interface DeliveryListOptions extends ListOptions, SearchFilter {
  readonly follow?: boolean;
}

const MAX_DROPS_NAMED = 3;

export function addDeliveryList(deliveries: Command): void {
  withPaging(withDeliveryFilters(operatorCommand(deliveries, 'list', 'list deliveries, newest first')))
    .addOption(
      new Option(
        '--state <state>',
        'only those in this state; dropped lists the events that matched no target',
      ).choices([...DELIVERY_STATES, 'dropped']),
    )
    .addOption(
      new Option('--follow', 'print new deliveries and their changes of state, until interrupted').conflicts([
        'until',
        'before',
        'limit',
        'batch',
      ]),
    )
    .action(async (flags: DeliveryListOptions) => {
      const { state, execution, since, until } = flags;
      if (state === 'dropped' && execution)
        throw new UserError('A dropped event has no execution. Remove --execution.');
      if (since !== undefined && until !== undefined && since > until)
        throw new UserError(`--since (${iso(since)}) is later than --until (${iso(until)}). Swap them.`);
      const installation = await connect(flags);
      const options = { ...flags, ownedRoutes: await routesOwnedBy(installation, flags.owner) };
      if (options.route) await requireKnownRoute(installation, options.route);
      if (options.follow) return follow(installation, options);
      if (options.search !== undefined) return search(installation, options);
      const [limit, whenEmpty] = [limitOf(options), await nothingMatches(installation, options)];
      if (state === 'dropped')
        printList(await listDrops(installation, options, limit), options, DROP_COLUMNS, whenEmpty);
      else
        printList(
          await listDeliveries(installation, { ...options, state }, limit),
          options,
          DELIVERY_COLUMNS,
          whenEmpty,
        );
    });
}

async function nothingInBatch(installation: Installation, id: string, options: DeliveryListOptions): Promise<string> {
  const named = await installation.store.deliveries.get(id);
  if (!named) return `No deliveries match. There is no batch ${id}. It may have expired.`;
  const { batchId } = await summarise(installation, named);
  if (batchId && batchId !== id)
    return withCommand(
      `No deliveries match. The delivery ${id} is in the batch ${batchId}.`,
      ['deliveries', 'list', '--batch', batchId],
      options,
    );
  if (named.generation > 0) return 'No deliveries match. A delivery that has been replayed is no longer in its batch.';
  return batchId ? 'No deliveries match.' : `No deliveries match. The delivery ${id} has not been sent in a batch.`;
}

async function nothingMatches(installation: Installation, options: DeliveryListOptions): Promise<string> {
  if (options.state === 'dropped')
    return options.search || options.type || options.ownedRoutes
      ? 'No dropped events match.'
      : 'No events were dropped.';
  if (options.batch) return nothingInBatch(installation, options.batch, options);
  return options.execution && !installation.surroundings.apis
    ? 'No deliveries match. The gateway sees executions only in a destination that has an apiKeySecret.'
    : 'No deliveries match.';
}

/** Returns a stream that prints entries of the kind that the options ask for. */
function outputFor(
  installation: Installation,
  options: DeliveryListOptions,
): Pick<ItemStream<EventEntry>, 'end'> & { write(entry: EventEntry): Promise<void> } {
  const json = options.json ? (options.follow ? jsonLinesStream() : jsonArrayStream()) : undefined;
  const [deliveries, drops] = [json ?? tableStream(DELIVERY_COLUMNS), json ?? tableStream(DROP_COLUMNS)];
  return {
    write: async (entry) =>
      entry.kind === 'drop'
        ? drops.write(summariseDrop(entry.drop))
        : deliveries.write(await summarise(installation, entry.delivery)),
    end: (whenEmpty) => (options.state === 'dropped' ? drops : deliveries).end(whenEmpty),
  };
}

function noteDrop(
  { eventId, route, at, reason }: Extract<EventEntry, { kind: 'drop' }>['drop'],
  options: DeliveryListOptions,
): void {
  note(`An event that matches was dropped on ${route} at ${iso(at)}: ${reason}.`);
  note(`  See it with: ${commandText(['deliveries', 'show', eventId, '--body'], options)}`);
}

async function search(installation: Installation, options: DeliveryListOptions): Promise<void> {
  const output = outputFor(installation, options);
  const progress = new ScanProgress();
  let [scanned, printed, dropped] = [0, 0, 0];
  let next: string | undefined;
  try {
    for await (const step of searchSteps(installation, options)) {
      const { entry } = step;
      scanned = step.scanned;
      progress.update(step);
      if (!step.isMatch) continue;
      progress.clear();
      if (entry.kind === 'drop' && options.state !== 'dropped') {
        dropped += 1;
        if (dropped <= MAX_DROPS_NAMED) noteDrop(entry.drop, options);
        continue;
      }
      await output.write(entry);
      printed += 1;
      if (printed < limitOf(options)) continue;
      next = entry.id;
      break;
    }
  } finally {
    progress.clear();
  }
  output.end(await nothingMatches(installation, options));
  note(`${searched(scanned)}.${next ? ` There may be more. Add: --before ${next}` : ''}`);
  if (dropped > 0)
    note(
      `${pluralise(dropped, 'dropped event matches', 'dropped events match')}. To list dropped events, add: --state dropped`,
    );
}

async function follow(installation: Installation, options: DeliveryListOptions): Promise<void> {
  const output = outputFor(installation, options);
  const interrupt = new AbortController();
  process.once('SIGINT', () => interrupt.abort());
  for await (const entry of followEvents(installation, options, { signal: interrupt.signal })) {
    if (interrupt.signal.aborted) break;
    if (entry.kind === 'ready') note('Waiting for events. Press Ctrl+C to stop.');
    else if (entry.kind === 'delivery' || options.state === 'dropped') await output.write(entry);
    else if (options.search !== undefined) noteDrop(entry.drop, options);
  }
}
