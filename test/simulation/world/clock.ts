export const START = Date.UTC(2030, 0, 1);

const isBefore = (a, b) => a.at < b.at || (a.at === b.at && a.order < b.order);

/**
 * Virtual time, in whole milliseconds. A step runs the earliest timer, and then every promise callback that follows
 * from it. Time passes only while someone waits in `runUntil`.
 */
export class Clock {
  now = START;
  steps = 0;
  #heap = [];
  #timersMade = 0;
  #waiters = [];
  #isRunning = false;

  /** Returns a function that cancels the timer. */
  after(ms, callback) {
    const timer = { at: this.now + Math.max(0, Math.ceil(ms) || 0), order: this.#timersMade++, callback };
    const heap = this.#heap;
    let at = heap.length;
    for (; at > 0 && isBefore(timer, heap[(at - 1) >> 1]); at = (at - 1) >> 1) heap[at] = heap[(at - 1) >> 1];
    heap[at] = timer;
    return () => {
      timer.callback = undefined;
    };
  }

  every(ms, callback, first = ms) {
    this.after(first, () => {
      this.every(ms, callback);
      callback();
    });
  }

  sleep(ms) {
    return new Promise((resolve) => this.after(ms, resolve));
  }

  /** Resolves to true after the first step that makes the predicate true, or to false when the limit has passed. */
  runUntil(predicate, limitMs) {
    return new Promise((resolve, reject) => {
      const waiter = { predicate, resolve, reject, isLate: false, cancel: undefined };
      waiter.cancel = this.after(limitMs, () => {
        waiter.isLate = true;
      });
      this.#waiters.push(waiter);
      if (this.#isRunning) return;
      this.#isRunning = true;
      this.#stepWhenQuiet();
    });
  }

  /** Wraps a promise so that awaiting it lets time pass until it settles. */
  driving(promise) {
    let isSettled = false;
    const settle = () => {
      isSettled = true;
    };
    promise.then(settle, settle);
    const run = async () => {
      if (!isSettled && !(await this.runUntil(() => isSettled, 24 * 3_600_000))) throw new Error('It took over a day.');
      return promise;
    };
    // biome-ignore lint/suspicious/noThenProperty: Time must pass only once the caller awaits the result.
    return { then: (resolve, reject) => run().then(resolve, reject) };
  }

  // A tick that is requested from a microtask runs only when no microtask is left.
  #requestTick = () => process.nextTick(this.#step);
  #resolved = Promise.resolve();

  #stepWhenQuiet() {
    // Node needs a turn of its event loop now and then, to report unhandled rejections and to run real timers.
    if (this.steps % 2048 === 0) setImmediate(this.#step);
    else this.#resolved.then(this.#requestTick);
  }

  #step = () => {
    try {
      if (this.#waiters.length === 0) {
        this.#isRunning = false;
        return;
      }
      if (!this.#releaseWaiter()) this.#fire();
    } catch (error) {
      for (const { reject } of this.#waiters.splice(0)) reject(error);
    }
    this.#stepWhenQuiet();
  };

  #releaseWaiter() {
    for (const waiter of this.#waiters) {
      const isMet = waiter.predicate();
      if (!isMet && !waiter.isLate) continue;
      this.#waiters.splice(this.#waiters.indexOf(waiter), 1);
      waiter.cancel();
      waiter.resolve(Boolean(isMet));
      return true;
    }
    return false;
  }

  #fire() {
    let timer = this.#pop();
    while (!timer.callback) timer = this.#pop();
    this.now = timer.at;
    this.steps += 1;
    timer.callback();
  }

  #pop() {
    const heap = this.#heap;
    const first = heap[0];
    const last = heap.pop();
    if (heap.length === 0) return first;
    let at = 0;
    for (let child = 1; child < heap.length; child = 2 * at + 1) {
      if (child + 1 < heap.length && isBefore(heap[child + 1], heap[child])) child += 1;
      if (!isBefore(heap[child], last)) break;
      heap[at] = heap[child];
      at = child;
    }
    heap[at] = last;
    return first;
  }
}
