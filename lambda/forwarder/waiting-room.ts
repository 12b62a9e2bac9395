import { within } from '../model/parallel.js';

/** Keeps one instance's waiters in order, so that only the first of each line reads the table. */
export class WaitingRoom {
  private readonly lasts = new Map<string, Promise<unknown>>();
  private readonly releasedAt = new Map<string, number>();
  private readonly releases = new Map<string, { promise: Promise<void>; announce: () => void }>();

  /** Does the work when those ahead have done theirs. Undefined if that is not by `until`. */
  async inLine<Value>(line: string, until: number, work: () => Promise<Value>): Promise<Value | undefined> {
    const ahead = this.lasts.get(line) ?? Promise.resolve();
    const mine = within(
      until - Date.now(),
      ahead.then(() => true),
    ).then((reached) => (reached ? work() : undefined));
    const last: Promise<unknown> = Promise.allSettled([ahead, mine]).then(
      () => this.lasts.get(line) === last && this.lasts.delete(line),
    );
    this.lasts.set(line, last);
    return mine;
  }

  /** Settles when this instance next gives back a turn there. Other instances' turns are found by looking again. */
  nextRelease(destination: string): Promise<void> {
    const known = this.releases.get(destination);
    if (known) return known.promise;
    let announce = (): void => undefined;
    const promise = new Promise<void>((resolve) => {
      announce = resolve;
    });
    this.releases.set(destination, { promise, announce });
    return promise;
  }

  lastRelease(destination: string): number {
    return this.releasedAt.get(destination) ?? 0;
  }

  release(destination: string): void {
    this.releasedAt.set(destination, Date.now());
    this.releases.get(destination)?.announce();
    this.releases.delete(destination);
  }
}
