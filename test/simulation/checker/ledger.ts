// What the senders have sent and what the table holds, kept up to date from the table's writes.
import { placeOf, ruleOf } from './burst.js';

const numberIn = (attribute) => Number(attribute?.N ?? 0);

function stateOf(item) {
  if (!item.isCancelled?.BOOL || item.state.S !== 'dead' || item.reason) return item.state.S;
  return item.supersededBy ? 'superseded' : 'cancelled';
}

export const valueAt = (text, selector) =>
  selector
    .split('.')
    .slice(1)
    .reduce((value, key) => value?.[key], JSON.parse(text));

export class Ledger {
  /** For each request's id, the event that its sender meant. The copies of an event share one object. */
  requests = new Map();
  events = new Map();
  deliveries = new Map();
  pending = new Set();
  /** For each ordering group, its pending members, the call that it made last and, if it has bursts, all it has held. */
  groups = new Map();
  /** The groups from which a reroute has taken a member. */
  groupsLeft = new Set();
  /** Whether an operator has changed a delivery that was waiting for its execution. */
  hasForcedChange = false;
  /** For each stored pause, its scope, when it took effect and its end. */
  #pauses = new Map();
  #byIdentity = new Map();

  post(requestId, name, route, text, headers) {
    const { dedupe, idempotency } = route ?? {};
    const senderId = dedupe === 'body' ? text : dedupe?.startsWith?.('body.') ? valueAt(text, dedupe) : undefined;
    const identity = `${name} ${(idempotency && headers['idempotency-key']) || (senderId ?? requestId)}`;
    if (!this.#byIdentity.has(identity))
      this.#byIdentity.set(identity, { identity, route, texts: [], deliveries: [], id: undefined, ackedAt: 0 });
    const event = this.#byIdentity.get(identity);
    if (!event.texts.includes(text)) event.texts.push(text);
    this.requests.set(requestId, event);
    return event;
  }

  /** `item` is undefined if the pause has been deleted. */
  writePause({ pk, sk }, item, now) {
    const key = `${pk.S} ${sk.S}`;
    if (!item) return void this.#pauses.delete(key);
    const before = this.#pauses.get(key);
    this.#pauses.set(key, {
      route: pk.S === 'pause' ? sk.S : item.route?.S,
      destination: item.destination?.S,
      // A function that has cached the earlier end may act on it.
      from: before?.until > now + 3000 ? before.from : now,
      until: item.until ? numberIn(item.until) : Number.POSITIVE_INFINITY,
    });
  }

  get hasPauses() {
    return this.#pauses.size > 0;
  }

  /** Returns since when the delivery has been held, which is infinite if no pause holds it at this time. */
  pausedSince({ route, destination }, time) {
    let since = Number.POSITIVE_INFINITY;
    for (const one of this.#pauses.values())
      if ((one.route ?? route) === route && (one.destination ?? destination) === destination && time < one.until)
        since = Math.min(since, one.from);
    return since;
  }

  groupOf({ lane }) {
    if (!this.groups.has(lane)) this.groups.set(lane, { members: new Set(), everyone: [], lastCall: undefined });
    return this.groups.get(lane);
  }

  /** Returns the record of the delivery, with its former state and generation in `was`. */
  writeDelivery(item, routes) {
    const id = item.sk.S;
    let delivery = this.deliveries.get(id);
    if (!delivery) {
      const event = this.events.get(item.eventId.S);
      const createdAt = numberIn(item.createdAt);
      delivery = { id, event, createdAt, route: item.route.S, generation: 0, calls: [], notes: [], waitingSince: 0 };
      delivery.lanes = new Set();
      this.deliveries.set(id, delivery);
      event?.deliveries.push(delivery);
    }
    if (delivery.lane) this.groupOf(delivery).members.delete(delivery);
    const { state, generation, isAwaiting, isLeased, lane } = delivery;
    delivery.was = { state, generation, isAwaiting, isLeased, lane };
    delivery.state = stateOf(item);
    delivery.reason = item.reason?.S;
    delivery.destination = item.destination.S;
    delivery.path = item.resolvedPath?.S ?? item.path.S;
    if (delivery.lane && delivery.lane !== item.lane?.S) this.groupsLeft.add(delivery.lane);
    delivery.lane = item.lane?.S;
    delivery.generation = numberIn(item.generation);
    delivery.attempts = numberIn(item.attempts);
    delivery.dueAt = numberIn(item.dueAt);
    delivery.backlog = item.backlog?.S;
    delivery.answer = item.answer?.S;
    delivery.isJob = item.job !== undefined;
    delivery.waitFor = item.waitFor !== undefined;
    delivery.isLeased = item.lease !== undefined;
    delivery.isAwaiting = item.awaiting !== undefined;
    delivery.problem = item.awaiting?.M.problem?.S;
    delivery.owes = item.owed?.L?.length > 0;
    delivery.supersededBy = item.supersededBy?.S;
    this.#noteBurst(delivery, item.burst?.M.kind.S, routes);
    if (delivery.state !== 'pending') this.pending.delete(delivery);
    else this.pending.add(delivery);
    if (delivery.lane && delivery.state === 'pending') this.groupOf(delivery).members.add(delivery);
    return delivery;
  }

  /** The table says only whether the delivery was planned with a burst. Its numbers come from the route. */
  #noteBurst(delivery, kind, routes) {
    const { lane, lanes, was, event, route, rule } = delivery;
    if (!kind) delivery.rule = undefined;
    else if (kind !== rule?.kind || lane !== was.lane)
      delivery.rule = ruleOf(kind, routes[route][kind] ? routes[route] : event.route);
    if (!kind || !lane || lanes.has(lane)) return;
    lanes.add(lane);
    const { everyone } = this.groupOf(delivery);
    everyone.splice(placeOf(delivery, everyone), 0, delivery);
  }

  /** A job's chunk has an id of its own, so its delivery is found through the event. */
  deliveryOf(call) {
    const isTarget = (one) => one.isJob && one.destination === call.destination && one.path === call.path;
    return this.deliveries.get(call.id) ?? this.requests.get(call.headers['x-request-id'])?.deliveries.find(isTarget);
  }
}
