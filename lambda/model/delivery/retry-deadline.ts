// A delivery that cannot run its workflow is retried for `retry.horizonHours`, counted from its first such failure.
// Time during which its route is paused does not count.
import type { Settings } from '../deployment/settings.js';
import { HOUR } from '../time.js';
import type { Delivery } from './delivery.js';

export const horizonOf = ({ retry }: Settings): number => Math.round(retry.horizonHours * HOUR);

function withDeadline(
  delivery: Delivery,
  failingSince: number,
  timePaused: number,
  settings: Settings,
): Delivery & { readonly giveUpAt: number } {
  const deadline = failingSince + horizonOf(settings) + timePaused;
  return { ...delivery, failingSince, giveUpAt: Math.min(deadline, delivery.staleAt ?? deadline) };
}

export function withPausesDeducted(delivery: Delivery, timePaused: number, settings: Settings): Delivery {
  const { failingSince } = delivery;
  return failingSince === undefined ? delivery : withDeadline(delivery, failingSince, timePaused, settings);
}

/** Starts the retry horizon now, unless it is already counting. */
export function withRetryDeadline(
  delivery: Delivery,
  now: number,
  settings: Settings,
): Delivery & { readonly giveUpAt: number } {
  const { failingSince, giveUpAt } = delivery;
  if (failingSince !== undefined && giveUpAt !== undefined) return { ...delivery, giveUpAt };
  return withDeadline(delivery, now, 0, settings);
}

export function withoutRetryDeadline(delivery: Delivery): Delivery {
  return { ...delivery, failingSince: undefined, giveUpAt: undefined };
}
