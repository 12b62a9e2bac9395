// The AWS clients of one instance. A call takes 2 to 6 ms, and takes effect midway.
//
// `world.intercept({ service, operation, input, role, instance })` sees every call first, and may return a fault:
// - `delay`: the call takes this many more ms to arrive.
// - `fail: 'before' | 'after'`: the caller gets an error, before or after the call has taken effect.
// - `kill: 'before' | 'after'`: the instance dies at that point.
// - `twice: true`: the call takes effect twice, as when the SDK retries after a lost response.
// - `drop: true`, `late: ms`: a send to a queue succeeds, but its messages never arrive, or arrive later.

const SERVICES = ['dynamodb', 'sqs', 's3', 'secrets-manager', 'lambda'];
/** The scheduler has a small share of a processor, so it needs this many ms to decode each item that it reads. */
const SCHEDULER_MS_PER_ITEM = 0.06;
const NO_FAULT = {};

const errorNamed = (name, message) => Object.assign(new Error(message), { name });
const injectedError = () => errorNamed('TimeoutError', 'The simulator failed this call.');

export function clientsOf(instance) {
  const clientOf = (service) => ({
    send: ({ operation, input }, options) =>
      instance.call(input?.Key ? `${operation} of ${input.Key.pk?.S ?? input.Key}` : operation, (answer) =>
        begin({ service, operation, input, role: instance.role, instance }, options?.abortSignal, answer),
      ),
  });
  return Object.fromEntries(SERVICES.map((service) => [service, clientOf(service)]));
}

function begin(call, abortSignal, answer) {
  const { instance, operation } = call;
  const { world, invocation } = instance;
  const { clock, random } = world;
  const fault = world.intercept?.(call) || NO_FAULT;
  if (fault !== NO_FAULT) world.noteFault(invocation, fault, call);
  world.calls[operation] = (world.calls[operation] ?? 0) + 1;
  abortSignal?.addEventListener('abort', () => answer(undefined, errorNamed('AbortError', 'Request aborted')));

  const respond = (result, error) => {
    if (fault.kill === 'after') return instance.kill();
    const extra = call.role === 'scheduler' ? itemsIn(result) * SCHEDULER_MS_PER_ITEM : 0;
    const longPoll = call.input?.WaitTimeSeconds && !result?.Messages?.length ? call.input.WaitTimeSeconds * 1000 : 0;
    // Decoding takes turns on one processor, however many calls are in flight.
    if (extra) instance.busyUntil = Math.max(instance.busyUntil ?? 0, clock.now) + extra;
    const wait = random.int(1, 3) + longPoll + (extra && Math.floor(instance.busyUntil - clock.now));
    clock.after(wait, () => answer(result, fault.fail ? injectedError() : error));
  };

  clock.after(random.int(1, 3) + (fault.delay ?? 0), () => {
    world.trace.add(clock.now, operation);
    if (fault.kill && fault.kill !== 'after') return instance.kill();
    if (fault.fail && fault.fail !== 'after') return respond();
    if (operation === 'Invoke') return void invoke(world, call.input).then(respond);
    if (fault.late) clock.after(fault.late, () => apply(call, invocation));
    if (fault.late || fault.drop) return respond({ Successful: [], Failed: [] });
    let result;
    try {
      if (fault.twice) apply(call, invocation);
      result = apply(call, invocation);
    } catch (error) {
      if (error.name === 'ValidationException' || error instanceof TypeError)
        world.report('bad-call', `${operation} by ${instance.name}: ${error.message}`);
      return respond(undefined, error);
    }
    respond(result);
  });
}

function itemsIn(result) {
  return result?.Items?.length ?? Object.values(result?.Responses ?? NO_FAULT).flat().length;
}

function apply({ service, operation, input, instance: { world } }, invocation) {
  if (service === 'sqs') return world.sqs.handle(operation, input);
  if (service === 's3') return world.s3.handle(operation, input);
  if (service === 'lambda') return { AccountLimit: { UnreservedConcurrentExecutions: world.accountConcurrency } };
  if (service === 'secrets-manager') {
    if (input.VersionStage === 'AWSPREVIOUS')
      throw errorNamed('ResourceNotFoundException', 'There is no such version.');
    return { SecretString: 'simulated-secret-5Hd6Kf9Pj2Ga8Lm3', CreatedDate: new Date(0) };
  }
  world.writer = invocation;
  try {
    return world.dynamo.handle(operation, input);
  } finally {
    world.writer = undefined;
  }
}

async function invoke(world, { Payload }) {
  const event = JSON.parse(Payload);
  const { value, error, killed } = await world.functions.forwarder.invoke((code, left) => code.forward(event, left));
  const hasFailed = error || killed;
  const text = JSON.stringify(hasFailed ? { errorMessage: error?.message ?? 'Runtime exited' } : (value ?? null));
  return { FunctionError: hasFailed ? 'Unhandled' : undefined, Payload: { transformToString: () => text } };
}
