import { writeFileSync } from 'node:fs';
import type { Command } from 'commander';
import { attemptNumbers, CUT_ANSWER_NOTE, describeIntervention } from '../../ops/advice/advice.js';
import { connect } from '../../ops/connect/installation.js';
import { pluralise } from '../../ops/counting.js';
import { type DeliveryDetail, payloadOfEvent, showDelivery } from '../../ops/find/deliveries.js';
import { addCancel } from '../bulk/cancel.js';
import { addDismiss } from '../bulk/dismiss.js';
import { advisedJson, stepRows } from '../output/suggestions.js';
import { columns, note, print, printJson, printTable } from '../output/terminal.js';
import { commandText, type OperatorOptions, operatorCommand } from '../usage/options.js';
import { stateOf } from './delivery-columns.js';
import { addDeliveryList } from './delivery-list.js';
import { withRouteAndTime } from './filters.js';
import { explainMatches, findById, type LookupOptions, printMatches } from './id-lookup.js';
import { parseId } from './listing.js';
import { payloadAsJson, printPayload } from './payload.js';

export { DELIVERY_COLUMNS } from './delivery-columns.js';

interface ShowOptions extends LookupOptions {
  readonly body?: boolean;
  readonly saveBody?: string;
}

export function addDeliveries(program: Command): void {
  const deliveries = program.command('deliveries').description('look at deliveries, and cancel or dismiss them');
  addDeliveryList(deliveries);
  addCancel(deliveries);
  addDismiss(deliveries);

  const description =
    "show one delivery, its attempts, and what n8n's answer means; the id can also be the sender's own event id, or a request id";
  withRouteAndTime(operatorCommand(deliveries, 'show <id>', description))
    .option('--before <id>', 'go on from where an earlier search for the id stopped', parseId)
    .option('--body', "also show the sender's headers and body")
    .option('--save-body <file>', 'write the body to a file, byte for byte')
    .action(show);
}

async function show(id: string, options: ShowOptions): Promise<void> {
  const installation = await connect(options);
  const matches = await findById(installation, id, options);
  const { deliveries, drops, refusals } = matches;
  const [eventId, otherEventId] = new Set([...deliveries, ...drops].map((one) => one.eventId));
  const wantsPayload = (options.body || options.saveBody) && eventId && !otherEventId;
  const stored = wantsPayload ? await payloadOfEvent(installation, eventId) : undefined;
  if (stored && options.saveBody) writeFileSync(options.saveBody, stored.body, { mode: 0o600 });
  const payload = options.body ? stored : undefined;

  const only = deliveries.length === 1 && drops.length === 0 ? deliveries[0] : undefined;
  const detail = only && (await showDelivery(installation, only.id));
  if (options.json)
    printJson({
      ...(detail ? advisedJson(detail, options) : { deliveries, drops, refusals }),
      payload: payload && payloadAsJson(payload),
    });
  else {
    if (detail) printDetail(detail, options);
    else printMatches(matches);
    if (payload) printPayload(payload);
  }
  if (detail) return;
  // A script that gets the status 0 can rely on the output being one delivery.
  note(explainMatches(id, matches, options));
  process.exitCode = 1;
}

function printDetail(detail: DeliveryDetail, options: OperatorOptions): void {
  const { job, advice, execution, batchId, batchMembers } = detail;
  const facts = [
    ['Delivery', detail.id],
    ['State', detail.reason ? `${detail.state} (${detail.reason})` : stateOf(detail)],
    ['Route', detail.route],
    ['Workflow', detail.workflowName],
    ['Type', detail.type],
    ['Target', `${detail.destination} ${detail.resolvedPath ?? detail.path}`],
    ['Accepted', detail.ip ? `${detail.createdAt} from ${detail.ip}` : detail.createdAt],
    ['Event', detail.eventId],
    ['Request', detail.requestId],
    ['Execution', execution && `${execution.id}, ${execution.status}`],
    ['Failed node', execution?.node],
    ['Error', execution?.error],
    ['Link', execution?.url],
    ['Superseded by', detail.supersededBy],
    ['Burst ends', detail.burstEndsAt && `${detail.burstEndsAt}, unless another event comes`],
    ['Batch', batchId && (batchMembers ? `${batchId}, with ${pluralise(batchMembers.length, 'event')}` : batchId)],
    [
      'Its events',
      batchId && batchMembers?.length !== 1
        ? commandText(['deliveries', 'list', '--batch', batchId], options)
        : undefined,
    ],
    ['Next attempt', detail.nextAttemptAt],
    [
      'Job',
      job &&
        `${job.items.done} of ${job.items.total} items done${job.failedRange ? `; stopped at items ${job.failedRange.join(' to ')}` : ''}`,
    ],
    ['Follow-up', detail.followUp],
    ['Operator', detail.intervention && describeIntervention(detail.intervention)],
  ];
  print(...columns(facts.filter(([, value]) => value)), '');
  printTable(
    ['#', 'TIME', 'STATUS', 'MEANING', 'LATENCY', 'RESPONSE OR ERROR'],
    detail.history.map((attempt) => [
      attemptNumbers(attempt),
      attempt.at,
      attempt.status,
      attempt.meaning,
      attempt.latencyMs === undefined ? undefined : `${attempt.latencyMs} ms`,
      attempt.execution
        ? `execution ${attempt.execution.id}, ${attempt.execution.status}`
        : (attempt.error ?? attempt.excerpt),
    ]),
    detail.state === 'superseded' ? 'It had no attempt.' : 'No attempt has finished yet.',
  );
  const cut = detail.history.filter(({ truncated }) => truncated).map(attemptNumbers);
  if (cut.length > 0) print(`${cut.length === 1 ? 'Attempt' : 'Attempts'} ${cut.join(', ')}: ${CUT_ANSWER_NOTE}`);
  print('', ...columns([['Meaning', advice.meaning], ...stepRows(advice, options)]));
}
