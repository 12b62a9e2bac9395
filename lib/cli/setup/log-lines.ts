import { SECOND } from '../../../lambda/model/time.js';
import { IGNORED_LABEL } from '../../ops/advice/advice.js';
import { routeLabel } from '../../ops/routes/route-label.js';

type Entry = Readonly<Record<string, string | number | undefined>>;

const words = (...parts: readonly unknown[]): string =>
  parts.filter((part) => part !== undefined && part !== false && part !== '').join(' ');

function formatRequest({ route, outcome, type, eventId, status, reason, hint }: Entry): string {
  return words(
    `${route ?? '(no route)'}:`,
    outcome === 'reported' ? 'status read for' : outcome,
    type,
    eventId && `event ${eventId}`,
    status,
    reason,
    hint && `(${hint})`,
  );
}

function formatAttempt(entry: Entry): string {
  const { route, path, status, meaning, latencyMs, error, state, reason, retryInMs, deliveryId } = entry;
  const answer = words(
    entry.items && `items ${entry.items},`,
    entry.processed !== undefined && `${entry.processed} processed,`,
    status,
    meaning !== 'accepted' && meaning !== 'ignored' && meaning,
    error && `(${error})`,
    latencyMs !== undefined && `in ${latencyMs} ms`,
    entry.executionId && `(execution ${entry.executionId}: ${entry.executionStatus})`,
  );
  const note = meaning === 'ignored' ? IGNORED_LABEL : reason;
  const next =
    state === 'pending' ? `again in ${Math.ceil(Number(retryInMs) / SECOND)} s` : words(state, note && `(${note})`);
  return `${route}: ${entry.attempt ? `attempt ${entry.attempt} to ${path}: ${answer}, ` : ''}${next}, delivery ${deliveryId}`;
}

/**
 * Formats a function's log line for a person. Returns undefined if the line has only metrics, or is about a self-test.
 */
export function formatLogLine(
  line: string,
  workflowNameOf?: (route: string) => string | undefined,
): string | undefined {
  let entry: Entry;
  try {
    entry = JSON.parse(line);
  } catch {
    return line;
  }
  if (!entry.message || entry.message === 'metrics' || entry.outcome === 'selftest') return undefined;
  const { message, level, timestamp, ...rest } = entry;
  const details = Object.entries(rest).map(([key, value]) => `${key}=${value}`);
  const { route } = entry;
  const labelled = { ...entry, route: typeof route === 'string' ? routeLabel(route, workflowNameOf?.(route)) : route };
  const text =
    message === 'request'
      ? formatRequest(labelled)
      : message === 'attempt'
        ? formatAttempt(labelled)
        : message === 'superseded'
          ? `${labelled.route}: superseded by ${entry.supersededBy}, delivery ${entry.deliveryId}`
          : words(message, ...details);
  return `${new Date().toTimeString().slice(0, 8)}  ${text}`;
}

/** Returns the route whose triggers have changed, if that is what the line says. */
export function routeWithChangedTriggers(line: string): string | undefined {
  try {
    const { message, route } = JSON.parse(line);
    return message === 'triggers changed' ? route : undefined;
  } catch {
    return undefined;
  }
}
