export const MAX_JOB_ITEMS = 20;

/** Schedules the plan's events, in bursts and trickles. Returns a function that says whether every sender is done. */
export function startTraffic(sim, { config, events, duration, isLong, bursts }, random) {
  const names = Object.keys(config.routes);
  const keys = random.logInt(1, 50);
  const duplicates = random.pick([0, 0.02, 0.15]);
  const rejected = random.pick([0, 0, 0.01, 0.05]);
  let unanswered = 0;

  /** A sender tries again, ever more slowly, until it gets an answer that is not a fault of the gateway's. */
  async function send(route, text, wait = 500) {
    const { status } = await sim.request(route, text);
    if (status === 503) sim.after(random.int(wait / 2, wait), () => send(route, text, Math.min(2 * wait, 16_000)));
    else unanswered -= 1;
  }

  function schedule(id, route, at) {
    const body = { id: `e${id}`, key: `k${random.int(1, keys)}` };
    if (bursts[route] && id % 20 === 0) body.key = undefined;
    if (random.chance(rejected)) body.isInvalid = true;
    if (config.routes[route].split)
      body.items = Array.from({ length: random.int(1, MAX_JOB_ITEMS) }, (_, item) => `${id}.${item}`);
    // Random bytes do not deflate, so such a body goes to S3.
    if (random.chance(body.items ? 0.1 : 0.002))
      body.filler = random.bytes(body.items ? 5000 : 36_000).toString('base64');
    const text = JSON.stringify(body);
    const times = random.chance(duplicates) ? [at, at + random.pick([0, 3, 10, 200, 5000])] : [at];
    unanswered += times.length;
    for (const time of times) sim.after(time, () => send(route, text));
  }

  for (let id = 0; id < events; ) {
    const size = Math.min(events - id, random.logInt(10, isLong ? 200 : events));
    const length = Math.min(duration, size * random.pick(isLong ? [20, 100] : [2, 10, 100, 1000]));
    const start = random.int(0, duration - length);
    const flooded = random.chance(0.4) ? random.pick(names) : undefined;
    for (const end = id + size; id < end; id += 1)
      schedule(id, flooded ?? random.pick(names), start + random.int(0, length));
  }
  return () => unanswered === 0;
}
