// Chooses a run's configuration, and how each workflow behaves when all is well.

/** The share of routes that have a feature. Many seeds lack it altogether, so that the others are tested alone too. */
const sharesFor = (isLong) => (isLong ? [0, 0, 0.05, 0.1] : [0, 0, 0.1, 0.3, 0.8]);

/**
 * Most runs are short and crowded, so that many configurations meet backlogs and races. This share is long and has room
 * to spare instead, so that rare faults meet many events.
 */
const LONG_RUNS = 0.12;

function destinationOf(random, isLong) {
  return {
    maxConcurrency: isLong ? random.int(8, 56) : random.chance(0.3) ? 4 : random.logInt(1, 200),
    timeoutSeconds: random.pick([5, 10, 30]),
    ratePerSecond: !isLong && random.chance(0.2) ? random.logInt(5, 200) : undefined,
    apiKeySecret: 'n8n-api-key',
  };
}

export function planOf(random) {
  const isLong = random.chance(LONG_RUNS);
  const names = ['a', 'b', 'c'].slice(0, random.pick([1, 1, 2, 3]));
  const share = () => random.pick(sharesFor(isLong));
  const destinations = Object.fromEntries(names.map((name) => [name, destinationOf(random, isLong)]));
  const shares = { sync: share() / 2, split: share() / 4, waitFor: share() / 2 };
  const [ordered, fannedOut, slow] = [share(), share() / 3, share() / 3];
  const routes = {};
  const workflows = {};
  for (let index = random.logInt(1, 1000); index > 0; index -= 1) {
    const kind = Object.keys(shares).find((one) => random.chance(shares[one]));
    const to = Array.from({ length: random.chance(fannedOut) ? random.int(2, 3) : 1 }, (_, target) => {
      const [destination, path] = [random.pick(names), `/webhook/r${index}-${target}`];
      // A slow workflow behind few slots would make a long backlog, which costs much and shows nothing new.
      const longest = Math.min(4000, 400 * destinations[destination].maxConcurrency);
      const duration = random.chance(slow) ? random.int(longest / 4, longest) : random.logInt(5, isLong ? 50 : 200);
      workflows[path] = kind === 'waitFor' ? { duration: 10, runFor: random.logInt(50, 2 * longest) } : { duration };
      return { destination, path };
    });
    routes[`r${index}`] = {
      dedupe: 'body.id',
      to,
      ...(kind === 'sync' && { mode: 'sync', deadlineSeconds: random.pick([1, 3, 15]) }),
      ...(kind === 'split' && { split: { items: 'body.items', size: random.int(3, 10) } }),
      ...(kind === 'waitFor' && { waitFor: 'execution' }),
      ...(kind !== 'sync' && random.chance(ordered) && { orderBy: 'body.key' }),
    };
  }
  const retry = {
    horizonHours: random.pick([0.05, 0.5, 72]),
    attempts: random.int(2, 5),
    spreadMinutes: random.pick([0.2, 2]),
  };
  return {
    config: { destinations, routes, retry, repairAfterSeconds: random.pick([10, 60, 60]) },
    workflows,
    isLong,
    events: isLong ? random.int(4000, 9000) : random.logInt(30, 1200),
    /** The time during which events arrive, faults happen and the operator acts. */
    duration: isLong ? random.int(120_000, 300_000) : random.logInt(10_000, 240_000),
    indexLag: random.pick([0, 0, 50, 1500]),
  };
}
