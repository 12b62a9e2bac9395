import { Heap, heapNode } from './heap.js';

const NOISY_SHARE = 0.1;
const NOISY_IN_FLIGHT = 30;
const RECENT = 60_000;

/**
 * Decides which visible message SQS hands out next. The rules are those of test/support/lambda-like/fair-queue.ts, but
 * no step here looks at every group. A message must have the fields `group`, `arrival`, `previous` and `next`. The last
 * three belong to this class, which links the visible messages of a group in order of arrival.
 */
export class FairOrder {
  visible = 0;
  inFlight = 0;

  #groups = new Map();
  #arrivals = 0;
  /** The groups that have visible messages. The one to serve next is on top. */
  #ready = new Heap();
  /** The quiet groups, twice. The ones on top are those that would be the first to count as noisy. */
  #quietByInFlight = new Heap();
  #quietByTime = new Heap();
  /** Processing times, oldest first. The first `#forgotten` of them are no longer recent. */
  #processed = [];
  #forgotten = 0;
  #recentTime = 0;

  add(message) {
    const group = this.#groupOf(message);
    message.arrival = this.#arrivals++;
    message.previous = group.last;
    message.next = undefined;
    if (group.last) group.last.next = message;
    else group.first = message;
    group.last = message;
    this.visible++;
    if (group.first === message) this.#rank(group);
  }

  /** Returns the visible message that is next in line, and leaves it there. */
  peek() {
    return this.#ready.top?.value.first;
  }

  /** Takes a visible message out of line. */
  remove(message) {
    this.#rank(this.#unlink(message));
  }

  /** Puts a visible message in flight. */
  take(message) {
    const group = this.#unlink(message);
    group.inFlight++;
    this.inFlight++;
    this.#rank(group);
  }

  /** Ends the flight of a message. The values of `at` must not go backwards. */
  land(message, takenAt, at) {
    const group = this.#groupOf(message);
    // Whole microseconds keep the running totals free of rounding errors.
    const time = Math.round((at - takenAt) * 1000);
    this.#processed.push({ group, at, time });
    group.recentTime += time;
    this.#recentTime += time;
    group.inFlight--;
    this.inFlight--;
    this.#rank(group);
  }

  /** Call this when a message has left the queue. A group is quiet again once its backlog is gone. */
  departed(message) {
    const group = this.#groupOf(message);
    if (group.noisy && !group.first && group.inFlight === 0) this.#setNoisy(group, false);
  }

  detectNoisyGroups(now) {
    this.#forgetUpTo(now - RECENT);
    for (let node = this.#quietByInFlight.top; node; node = this.#quietByInFlight.top) {
      if (node.value.inFlight <= NOISY_SHARE * this.inFlight) break;
      this.#setNoisy(node.value, true);
    }
    for (let node = this.#quietByTime.top; node; node = this.#quietByTime.top) {
      if (node.value.recentTime <= NOISY_SHARE * this.#recentTime) break;
      this.#setNoisy(node.value, true);
    }
  }

  #forgetUpTo(limit) {
    const processed = this.#processed;
    while (this.#forgotten < processed.length && processed[this.#forgotten].at <= limit) {
      const { group, time } = processed[this.#forgotten++];
      group.recentTime -= time;
      this.#recentTime -= time;
      this.#rank(group);
    }
    if (this.#forgotten <= processed.length / 2) return;
    this.#processed = processed.slice(this.#forgotten);
    this.#forgotten = 0;
  }

  #groupOf(message) {
    let group = this.#groups.get(message.group);
    if (!group) {
      group = { first: undefined, last: undefined, inFlight: 0, recentTime: 0, noisy: false };
      group.nodes = { ready: heapNode(group), byInFlight: heapNode(group), byTime: heapNode(group) };
      this.#groups.set(message.group, group);
    }
    return group;
  }

  #unlink(message) {
    const group = this.#groupOf(message);
    const { previous, next } = message;
    if (previous) previous.next = next;
    else group.first = next;
    if (next) next.previous = previous;
    else group.last = previous;
    message.previous = undefined;
    message.next = undefined;
    this.visible--;
    return group;
  }

  #setNoisy(group, noisy) {
    group.noisy = noisy;
    this.#rank(group);
  }

  /** Brings the group's place in each heap up to date. */
  #rank({ first, inFlight, recentTime, noisy, nodes }) {
    if (first) this.#ready.set(nodes.ready, noisy ? inFlight : -1, first.arrival);
    else this.#ready.remove(nodes.ready);
    if (!noisy && inFlight >= NOISY_IN_FLIGHT) this.#quietByInFlight.set(nodes.byInFlight, -inFlight);
    else this.#quietByInFlight.remove(nodes.byInFlight);
    if (!noisy && recentTime > 0) this.#quietByTime.set(nodes.byTime, -recentTime);
    else this.#quietByTime.remove(nodes.byTime);
  }
}
