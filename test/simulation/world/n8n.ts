import { answerApi } from './n8n-api.js';

const SANDBOX = { 'content-type': 'application/json', 'content-security-policy': 'sandbox allow-scripts' };
const RESET = { kind: 'failure', cause: 'reset', error: 'socket hang up' };
const TIMEOUT = { kind: 'failure', cause: 'timeout', error: 'no answer in time' };
const UNREACHABLE = { kind: 'failure', cause: 'unreachable', error: 'connect ECONNREFUSED' };

const response = (status, body, headers = {}) => ({ kind: 'response', status, headers, body: Buffer.from(body) });

/** n8n's own answers when it runs no workflow. */
const REFUSALS = {
  down: UNREACHABLE,
  starting: response(200, 'n8n is starting up. Please wait'),
  unpublished: response(404, '{"message":"The requested webhook \\"POST x\\" is not registered."}'),
  overloaded: response(503, 'Service Unavailable'),
};

/**
 * One destination. `workflows[path]`, or else `workflows['*']`, is given each call and returns what happens:
 * - `duration`: the ms until the answer, 20 by default.
 * - `status`, `body`, `headers`: the answer. A 503 is n8n's own, and runs no workflow.
 * - `failure`: 'down', 'starting', 'unpublished', 'overloaded', 'reset' or 'hang'.
 * - `runFor`: the answer is the id of an execution, which goes on for this many ms and then has the status `endsAs`.
 */
export class FakeN8n {
  workflows = {};
  /** True for no connection, or 'starting'. */
  down = false;
  /** 'hang', 'fail' (500) or 'refuse' (401), or a function of the request that returns one of these or nothing. */
  api;
  /** Every call to a webhook, including those that found n8n down. */
  calls = [];
  executions = [];
  apiCalls = 0;
  inFlight = 0;
  mostInFlight = 0;

  constructor(world, name) {
    Object.assign(this, { world, name });
  }

  /** Takes a request of the forwarder's `send`. */
  receive(request, { timeout }, invocation, answer) {
    const { clock, checker, trace } = this.world;
    if (request.url.pathname.startsWith('/api/')) return this.#receiveApiCall(request, timeout, answer);
    const headers = {};
    for (const [name, value] of request.headers) headers[name.toLowerCase()] = value;
    const call = {
      destination: this.name,
      path: request.url.pathname,
      headers,
      body: request.body.toString(),
      id: headers['x-gateway-delivery-id'],
      route: headers['x-gateway-route'],
      startedAt: clock.now,
      endedAt: undefined,
      invocation,
    };
    trace.add(clock.now, call.id);
    const plan = this.down
      ? { failure: this.down === true ? 'down' : this.down }
      : ((this.workflows[call.path] ?? this.workflows['*'])?.(call) ?? {});
    const refusal = REFUSALS[plan.status === 503 ? 'overloaded' : plan.failure];
    const duration = plan.failure === 'hang' ? Number.POSITIVE_INFINITY : (plan.duration ?? (refusal ? 2 : 20));
    const result = refusal ?? this.#run(call, plan, duration);
    call.ran = !refusal;
    call.result = duration >= timeout ? TIMEOUT : result;
    call.ok = call.ran && call.result.status < 300;
    this.calls.push(call);
    this.mostInFlight = Math.max(this.mostInFlight, ++this.inFlight);
    checker.callStarted(call);
    clock.after(Math.min(duration, timeout), () => {
      call.endedAt = clock.now;
      this.inFlight -= 1;
      checker.callEnded(call);
      answer(call.result);
    });
  }

  /** Ends an execution, as n8n does by itself after `runFor`. */
  end(execution, status = 'success') {
    if (execution.stoppedAt) return;
    Object.assign(execution, { status, stoppedAt: this.world.clock.now });
    this.world.checker.executionEnded(execution);
  }

  #run(call, { status = 200, body, headers, failure, runFor, endsAs }, duration) {
    if (failure) return RESET;
    if (runFor === undefined || status >= 300)
      return response(status, body ?? `{"answerTo":"${call.id}"}`, headers ? { ...SANDBOX, ...headers } : SANDBOX);
    const id = String(this.executions.length + 1);
    const execution = { id, status: 'running', startedAt: call.startedAt, seenAt: call.startedAt, call };
    call.execution = execution;
    this.executions.push(execution);
    if (Number.isFinite(runFor)) this.world.clock.after(duration + runFor, () => this.end(execution, endsAs));
    return response(status, body ?? id, SANDBOX);
  }

  #receiveApiCall({ url }, timeout, answer) {
    const { clock, random } = this.world;
    this.apiCalls += 1;
    const trouble = typeof this.api === 'function' ? this.api({ path: url.pathname, query: url.search }) : this.api;
    if (this.down) return clock.after(2, () => answer(REFUSALS[this.down] ?? UNREACHABLE));
    // The gateway frees the slot of an execution that its key may not read, so that a wrong key holds up nothing.
    const asked = trouble === 'refuse' && this.executions[Number(url.pathname.split('/').at(-1)) - 1];
    if (asked) asked.seenAt = 0;
    if (trouble === 'hang') return clock.after(timeout, () => answer(TIMEOUT));
    clock.after(random.int(5, 15), () => {
      const [status, json] = trouble
        ? [trouble === 'refuse' ? 401 : 500, {}]
        : answerApi(this.executions, url, clock.now);
      answer(response(status, JSON.stringify(json)));
    });
  }
}
