// How the number of items in a job's chunk changes. A timeout halves it, and successes double it again.
//
// A worker that can never take the larger size would then time out on every other call. So the size is held for a
// number of successes after a timeout, and that number doubles each time that growing leads to another timeout.
import type { Split } from '../routing/route.js';
import { SECOND } from '../time.js';

export const MAX_CHUNK_SIZE = 10_000;
const FIRST_BACK_OFF = 4;
const MAX_BACK_OFF = 64;

/** These fields are stored in a job, where `size` is the size of the current chunk. */
export interface ChunkSizing extends Split {
  /** The route's `split.size`. See `upToDateJob` for a job that lacks it. */
  readonly configuredSize?: number;
  /** This is present from a timeout until a chunk of the size that timed out succeeds. */
  readonly backOff?: {
    readonly timedOutSize: number;
    /** The number of successes for which the size is held. */
    readonly successes: number;
    readonly successesLeft: number;
  };
}

type SizeChange = Pick<ChunkSizing, 'size' | 'backOff'>;

export interface ChunkSuccess {
  /** The number of items that were sent. */
  readonly sent: number;
  readonly processed: number;
  readonly latencyMs: number;
  /** The destination's timeout. */
  readonly timeout: number;
}

export function sizeAfterTimeout({ backOff }: ChunkSizing, sent: number): SizeChange {
  const hadGrown = backOff?.successesLeft === 0;
  const successes = Math.min((backOff?.successes ?? FIRST_BACK_OFF) * (hadGrown ? 2 : 1), MAX_BACK_OFF);
  return { size: Math.ceil(sent / 2), backOff: { timedOutSize: sent, successes, successesLeft: successes } };
}

export function sizeAfterSuccess(sizing: ChunkSizing, success: ChunkSuccess): SizeChange {
  const { size, backOff: before } = sizing;
  const backOff =
    before && success.sent < before.timedOutSize
      ? { ...before, successesLeft: Math.max(0, before.successesLeft - 1) }
      : undefined;
  const largest = backOff?.successesLeft ? size : 2 * size;
  return { size: Math.max(1, Math.min(wantedSize(sizing, success), largest, MAX_CHUNK_SIZE)), backOff };
}

function wantedSize(sizing: ChunkSizing, { processed, latencyMs, timeout }: ChunkSuccess): number {
  // A chunk sized to end at the timeout would overrun it every other time.
  const target = Math.min((sizing.targetSeconds ?? 0) * SECOND, (timeout * 2) / 3);
  return target ? Math.floor((processed * target) / Math.max(latencyMs, 1)) : (sizing.configuredSize ?? sizing.size);
}
