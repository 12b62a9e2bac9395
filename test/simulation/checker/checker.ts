import { RESOURCES } from '../world/resources.js';
import { timeText } from '../world/world.js';
import { checkBatch } from './batch.js';
import { checkDebouncedCall, checkSuperseded } from './debounce.js';
import { historyOf, noteWrite } from './history.js';
import { Ledger, valueAt } from './ledger.js';
import { checkRepeat } from './once.js';
import { checkOrder } from './order.js';
import { Pace } from './pace.js';
import { Progress } from './progress.js';
import { checkNewState, checkReply } from './status.js';

const MAX_VIOLATIONS_OF_A_KIND = 5;
/** A pause reaches every function within 3 s, and a call that has passed that check starts soon afterwards. */
const PAUSE_DELAY = 3500;

/** Is told what the senders, n8n and the table see as it happens, and applies the rules that each of those can break. */
export class Checker {
  /** Each is `{ kind, message, history }`. */
  violations = [];
  ledger = new Ledger();
  /** Kinds of violation that are not recorded. */
  ignored = new Set();
  /** Whether the final checks give up at the first violation. */
  stopsEarly = false;
  /** For each key of a burst, its ordering group. */
  #lanes = new Map();

  constructor(world, options) {
    this.world = world;
    const destinations = Object.entries(world.engine.config.destinations);
    this.paces = Object.fromEntries(destinations.map(([name, one]) => [name, new Pace(world, name, one)]));
    this.progress = new Progress(this, options);
    world.dynamo.onWrite = (table, before, after) => this.#written(table, before, after);
  }

  report = (kind, message, ...deliveries) => {
    if (this.ignored.has(kind) || this.violations.filter((one) => one.kind === kind).length >= MAX_VIOLATIONS_OF_A_KIND)
      return;
    const history = deliveries.filter(Boolean).flatMap(historyOf);
    this.violations.push({ kind, message: `at ${timeText(this.world.clock.now)}, ${message}`, history });
  };

  posted(requestId, route, text, headers) {
    return this.ledger.post(requestId, route, this.world.routes[route], text, headers);
  }

  acknowledged(event, reply) {
    if (reply.status < 300) event.ackedAt ||= this.world.clock.now;
    checkReply(event, reply, this.report);
  }

  callStarted(call) {
    const delivery = this.ledger.deliveryOf(call);
    call.delivery = delivery;
    call.generation = delivery?.generation;
    this.paces[call.destination].callStarted(call, this.report);
    this.progress.callStarted(call);
    if (!delivery) return this.report('repeat', `n8n was called under the id ${call.id}, which no delivery has`);
    const subject = { route: delivery.route, destination: call.destination };
    const heldFrom =
      Math.max(this.ledger.pausedSince(subject, call.startedAt), call.invocation.faultedAt) + PAUSE_DELAY;
    if (call.startedAt > heldFrom) this.report('pause', 'n8n was called for a delivery that a pause holds', delivery);
    checkRepeat(call, delivery, this.report);
    if (delivery.rule?.kind === 'batch') checkBatch(call, delivery, this.ledger, this.report);
    else if (delivery.rule && delivery.lane)
      checkDebouncedCall(call, delivery, this.ledger.groupOf(delivery), this.report);
    delivery.calls.push(call);
    delivery.waitingSince = 0;
    if (delivery.lane) checkOrder(call, delivery, this.ledger.groupOf(delivery), this.report);
  }

  callEnded(call) {
    this.paces[call.destination].callEnded(call);
    this.progress.callEnded(call);
  }

  executionEnded({ call }) {
    if (call.endedAt) this.paces[call.destination].holders.delete(call);
  }

  #written(table, before, after) {
    if (!before && !after) return;
    const { pk, sk } = after ?? before;
    if (table === RESOURCES.routesTable && ['pause', 'maintenance'].includes(pk.S))
      this.ledger.writePause({ pk, sk }, after, this.world.clock.now);
    if (table !== RESOURCES.deliveriesTable) return;
    if (pk.S.startsWith('event#') && !before) this.#eventStored(pk.S.slice('event#'.length), after);
    if (!pk.S.startsWith('delivery#')) return;
    if (after) this.#deliveryWritten(after);
    else this.report('stored', 'a delivery was deleted', this.ledger.deliveries.get(sk.S));
  }

  #eventStored(id, item) {
    const event = this.ledger.requests.get(item.record.M.requestId.S);
    if (!event) return;
    if (event.id) this.report('duplicate', `${event.identity} is stored as two events`, ...event.deliveries);
    event.id = id;
    this.ledger.events.set(id, event);
  }

  #deliveryWritten(item) {
    const { writer, clock, trace } = this.world;
    const delivery = this.ledger.writeDelivery(item, this.world.routes);
    const { was, event, state } = delivery;
    trace.add(clock.now, item.revision?.S ?? state);
    noteWrite(delivery, clock.now, writer);
    const last = delivery.calls.at(-1);
    if (last?.endedAt && last.invocation === writer && !delivery.isLeased) last.isSaved = true;
    const isByOperator = writer?.instance.role === 'operator';
    if (isByOperator) delivery.intervenedAt = clock.now;
    if (delivery.isLeased && !was.isLeased) delivery.leasedAt = clock.now;
    if (delivery.rule && (!was.state || delivery.lane !== was.lane)) this.#checkGroup(delivery);
    if (isByOperator && was.isAwaiting) this.ledger.hasForcedChange = true;
    if (!was.state && !isByOperator && event && event.deliveries.length > event.route.to.length)
      this.report('duplicate', `${event.identity} has more deliveries than targets`, ...event.deliveries);
    if (delivery.generation !== was.generation) {
      delivery.replayedBy = isByOperator ? writer : undefined;
      delivery.wasPendingAtReplay = was.state === 'pending';
      delivery.batch = undefined;
      delivery.waitedFor = undefined;
      delivery.waitingSince = 0;
    } else if (was.state && was.state !== 'pending' && state === 'pending') {
      this.report('repeat', `a ${was.state} delivery became pending without a replay`, delivery);
    }
    if (state === was.state) return;
    checkNewState(delivery, writer, this.report);
    if (state !== 'superseded') return;
    const by = this.ledger.deliveries.get(delivery.supersededBy);
    checkSuperseded(delivery, by, this.ledger.groupOf(delivery), this.report);
  }

  /** Events are in one group exactly if they have the same route, target and value. One without a value is in none. */
  #checkGroup(delivery) {
    const { route, destination, path, lane, event, rule } = delivery;
    const value = rule.by ? valueAt(event.texts[0], rule.by) : '';
    const key = JSON.stringify([route, destination, path, rule.kind, value]);
    const group = this.ledger.groupOf(delivery);
    group.key ??= key;
    const isOwn = lane && (this.#lanes.get(key) ?? lane) === lane && group.key === key;
    if (value === undefined ? lane : !isOwn) this.report('group', "an event is not in its key's group", delivery);
    this.#lanes.set(key, lane);
  }
}
