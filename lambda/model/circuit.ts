// A destination has one circuit for being down altogether, and one for each path: a timeout or a 503 may be one
// workflow's doing, and must hold no other.
import { type Answer, isMarkedAsWorkflows, meaningOf } from './answer.js';
import { digestOf } from './ids.js';
import { SECOND } from './time.js';

export interface Circuit {
  readonly name: string;
  /** Signs of trouble since the last sign of health, and when the first came. */
  readonly failures: number;
  readonly downSince?: number;
  readonly probeAt?: number;
}

export interface Circuits {
  readonly whole: Circuit;
  readonly path: Circuit;
}

const FAILURES_TO_OPEN = 5;

export function circuitNames(path: string): Record<keyof Circuits, string> {
  return { whole: 'all', path: digestOf(path).slice(0, 8) };
}

/** The circuit that holds a path's deliveries, if one does. */
export function openOf({ whole, path }: Circuits): Circuit | undefined {
  return [whole, path].find(({ failures }) => failures >= FAILURES_TO_OPEN);
}

/** Which circuit an answer counts against. A 404 for an inactive workflow shows that n8n is up. */
export function troubleIn(answer: Answer): keyof Circuits | undefined {
  if (answer.status === undefined) return answer.failure === 'unreachable' ? 'whole' : 'path';
  if (isMarkedAsWorkflows(answer)) return undefined;
  const meaning = meaningOf(answer);
  if (meaning === 'starting') return 'whole';
  return meaning === 'overloaded' || answer.status === 504 ? 'path' : undefined;
}

/** The longer it has been down, the less often it is probed. */
export function nextProbeAt(circuit: Circuit, now: number): number {
  return now + Math.round(Math.min(Math.max((now - (circuit.downSince ?? now)) / 4, SECOND), 30 * SECOND));
}
