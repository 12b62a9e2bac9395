import { type Answer, isMarkedAsWorkflows, meaningOf } from './answer.js';
import { digestOf } from './ids.js';
import { SECOND } from './time.js';

/** What all forwarders know of one destination's health. It is empty while all is well. */
export interface Circuit {
  /** Signs of being down since the last sign of being up, and when the first came. */
  readonly failures?: number;
  readonly downSince?: number;
  /** Digests of the paths that showed them, or `*` for a sign that holds for all. */
  readonly failing?: ReadonlySet<string>;
  readonly probeAt?: number;
  readonly closedAt?: number;
}

const FAILURES_TO_OPEN = 5;
const EVERY_PATH = '*';

const tagOf = (path: string): string => digestOf(path).slice(0, 8);

export function isOpenCircuit(circuit: Circuit): boolean {
  return (circuit.failures ?? 0) >= FAILURES_TO_OPEN;
}

export function holds(circuit: Circuit, path: string): boolean {
  return isOpenCircuit(circuit) && [EVERY_PATH, tagOf(path)].some((tag) => circuit.failing?.has(tag));
}

/**
 * What to add to `failing`, if an answer suggests that the destination is down. A timeout or a 503 may be one
 * workflow's doing, so it holds only that path until others show the same. A 404 for an inactive workflow shows that
 * n8n is up.
 */
export function signOfTrouble(answer: Answer, path: string): string | undefined {
  const meaning = meaningOf(answer);
  if (meaning === 'unreachable' || meaning === 'starting') return EVERY_PATH;
  if (answer.status === undefined) return tagOf(path);
  return (meaning === 'overloaded' || answer.status === 504) && !isMarkedAsWorkflows(answer) ? tagOf(path) : undefined;
}

/** The longer it has been down, the less often it is probed. */
export function nextProbeAt(circuit: Circuit, now: number): number {
  return now + Math.round(Math.min(Math.max((now - (circuit.downSince ?? now)) / 4, SECOND), 30 * SECOND));
}

/** A destination that has just come back gets one call at a time, and twice as many each second. */
export function rampedLimit(circuit: Circuit, limit: number, now: number): number {
  return Math.min(limit, 2 ** Math.floor(Math.max(0, now - (circuit.closedAt ?? 0)) / SECOND));
}
