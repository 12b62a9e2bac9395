import type { Answer } from '../model/answer.js';
import { nextProbeAt, openOf, troubleIn } from '../model/circuit.js';
import type { Destination } from '../model/destination.js';
import { describeError } from '../model/errors.js';
import { persistently, within } from '../model/parallel.js';
import type { Target } from '../model/route.js';
import { SECOND } from '../model/time.js';
import { circuitsIn, type Pace, type Turns } from '../store/turns.js';
import { log } from '../telemetry/log.js';
import { LEASE_MARGIN, type Run } from './run.js';
import { WaitingRoom } from './waiting-room.js';

/** Leave to make one call. */
export interface Turn {
  readonly kind: 'turn';
  /** The call may not start before this, and must be over by then. */
  readonly startAt: number;
  readonly until: number;
  /** Must be called once, with the answer if there was a call. It never throws. */
  end(answer?: Answer): Promise<void>;
}

export type NoTurn =
  { readonly kind: 'busy' } | { readonly kind: 'down'; readonly since: number; readonly probeAt: number };

const BUSY = { kind: 'busy' } as const;
/** After this long, a queued delivery goes back to the queue, so that it does not keep a forwarder from other work. */
const PATIENCE = 3 * SECOND;
/** While the line is moving, going back to the queue would only mean reading everything again. */
const PATIENCE_WHILE_MOVING = 8 * SECOND;
const POLL_INTERVAL = 60;
const CLAIM_TIME = SECOND;
/** How far ahead a start may be booked under a rate limit. Enough to take the lease in the meantime. */
const BOOKING_AHEAD = 200;

const room = new WaitingRoom();

/** Waits, within limits, for a turn at a destination. Waiting is never an attempt. */
export async function takeTurn(
  target: Target,
  route: string,
  destination: Destination,
  run: Run,
): Promise<Turn | NoTurn> {
  const turns = run.store.turnsAt(target.destination);
  // A waiting sender does not stand behind its own route's backlog.
  const taker = run.replyBy === undefined ? route : `${route} waiting`;
  const patience = Date.now() - room.lastRelease(target.destination) < SECOND ? PATIENCE_WHILE_MOVING : PATIENCE;
  const giveUpAt = Math.min(run.replyBy ?? Date.now() + patience, run.endsAt - callTime(destination) - SECOND);
  const outcome = await room.inLine(`${target.destination} ${taker}`, giveUpAt, async () => {
    while (Date.now() < giveUpAt) {
      const released = room.nextRelease(target.destination);
      const tried = await tryTurn(turns, target, taker, destination);
      if (typeof tried !== 'number') return tried;
      if (tried > 0) await within(Math.min(tried, giveUpAt - Date.now()), released);
    }
    return BUSY;
  });
  return outcome ?? BUSY;
}

const callTime = (destination: Destination): number => destination.timeoutSeconds * SECOND + LEASE_MARGIN;

/** A turn, the reason that there will be none, or how long to wait before looking again. */
async function tryTurn(
  turns: Turns,
  target: Target,
  taker: string,
  destination: Destination,
): Promise<Turn | NoTurn | number> {
  const pace = await turns.read(POLL_INTERVAL / 2);
  const now = Date.now();
  const open = openOf(circuitsIn(pace, target.path));
  if (open?.probeAt && now < open.probeAt) return { kind: 'down', since: open.downSince ?? now, probeAt: open.probeAt };
  if (await turns.freeLapsed(pace)) return 0;

  const claimed = (pace.claimedUntil ?? 0) > now;
  const yields = claimed && pace.claimant !== taker;
  const limit = Math.min(destination.maxConcurrency, pace.ramp ?? Number.POSITIVE_INFINITY) - Number(yields);
  const startAt = Math.max(now, destination.ratePerSecond ? (pace.nextAt ?? 0) : 0);
  // Under a rate limit it is starts that are scarce, so a claim is on the next start too.
  if ((pace.holders?.size ?? 0) >= limit || startAt > now + BOOKING_AHEAD || (yields && startAt > now)) {
    // Otherwise a flooded route, which is always first to see its own turn end, would never let another in.
    if (!claimed && pace.lastTaker !== taker) await turns.claim(taker, Math.max(now, startAt) + CLAIM_TIME);
    // If the last turn was this route's own, its holder will probably take the next too.
    const patience = pace.lastTaker === taker && !destination.ratePerSecond ? 4 * POLL_INTERVAL : POLL_INTERVAL;
    return Math.max(patience * (0.5 + Math.random()), startAt - now - BOOKING_AHEAD);
  }

  const until = startAt + callTime(destination);
  const token = await turns.take(pace, {
    taker,
    limit,
    until,
    nextAt: destination.ratePerSecond && startAt + SECOND / destination.ratePerSecond,
    probe: open && { circuit: open, nextAt: nextProbeAt(open, now) + destination.timeoutSeconds * SECOND },
  });
  if (!token) return 0;
  const end = async (answer?: Answer): Promise<void> => {
    await persistently(Date.now() + 2 * SECOND, () =>
      giveBack(turns, token, pace, target.path, destination, answer),
    ).catch((error: unknown) => log.warn('could not give back a turn; it will lapse', { error: describeError(error) }));
    room.release(target.destination);
  };
  return { kind: 'turn', startAt, until, end };
}

function giveBack(
  turns: Turns,
  token: string,
  seen: Pace,
  path: string,
  destination: Destination,
  answer: Answer | undefined,
): Promise<void> {
  const circuits = circuitsIn(seen, path);
  if (!answer) return turns.giveBack(token, circuits);
  const trouble = troubleIn(answer);
  if (trouble) return turns.fail(token, circuits, trouble);
  const ramp = openOf(circuits) ? 1 : seen.ramp && seen.ramp + 1;
  return turns.succeed(token, circuits, ramp && ramp < destination.maxConcurrency ? ramp : undefined);
}
