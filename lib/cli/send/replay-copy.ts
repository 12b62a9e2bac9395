import { CUT_ANSWER_NOTE } from '../../ops/advice/advice.js';
import { connect } from '../../ops/connect/installation.js';
import { type CopyPlan, planCopy, sendCopy } from '../../ops/send/replay-copy.js';
import { UserError } from '../../user-error.js';
import { advisedJson } from '../output/suggestions.js';
import { note, print, printJson } from '../output/terminal.js';
import type { OperatorOptions } from '../usage/options.js';

/** These flags of `replay` select or change deliveries, which a copy does not do. */
const OTHER_FLAGS = ['route', 'owner', 'state', 'execution', 'since', 'until', 'type', 'search', 'reroute'];

const describe = ({ eventId, method, destination, path }: CopyPlan): string =>
  `a copy of event ${eventId} to ${destination}: ${method} ${path}`;

/** Implements `replay ID --to PATH`. */
export async function replayCopy(
  [id, ...others]: readonly string[],
  to: string,
  options: OperatorOptions & { readonly dryRun?: boolean },
): Promise<void> {
  const [flag] =
    Object.entries(options).find(([name, value]) => OTHER_FLAGS.includes(name) && value !== undefined) ?? [];
  if (flag) throw new UserError(`--to sends a copy of one event, so it cannot be used with --${flag}.`);
  if (id === undefined || others.length > 0)
    throw new UserError('--to needs exactly one id, of a delivery or an event. Copy one from the list of deliveries.', {
      command: ['deliveries', 'list'],
    });
  const installation = await connect(options);
  if (options.dryRun) {
    const plan = await planCopy(installation, id, to);
    return options.json ? printJson(plan) : print(`Would send ${describe(plan)}`);
  }

  const result = await sendCopy(installation, id, to);
  const { meaning, status, latencyMs, body, truncated, error, advice } = result;
  if (meaning !== 'accepted') process.exitCode = 1;
  if (options.json) return printJson(advisedJson(result, options));
  print(`Sent ${describe(result)}`, status ? `n8n answered ${status} in ${latencyMs} ms` : `No answer: ${error}`);
  const pageTitle = /^\s*<!doctype html.*?<title>([^<]*)</is.exec(body ?? '')?.[1];
  if (pageTitle) print(`A page with the title "${pageTitle}". Use --json to see its HTML.`);
  else if (body) print(...`${body}${truncated ? '…' : ''}`.split(/\r?\n/));
  if (truncated && !pageTitle) note(CUT_ANSWER_NOTE);
  if (result.isSplit) note("This route has split. The copy has the sender's whole body, and not one chunk.");
  if (result.asBatch) note('This route has batch, so the copy was a batch with this event as its only item.');
  if (advice) note([advice.meaning, advice.action].filter(Boolean).join('\n'));
}
