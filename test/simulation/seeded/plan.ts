// Chooses a run's configuration, and how each workflow behaves when all is well.

/** The share of routes that have a feature. Many seeds lack it altogether, so that the others are tested alone too. */
const shareOf = (random) => random.pick([0, 0, 0.1, 0.3, 0.8]);

function destinationOf(random) {
  return {
    maxConcurrency: random.chance(0.3) ? 4 : random.logInt(1, 200),
    timeoutSeconds: random.pick([5, 10, 30]),
    ratePerSecond: random.chance(0.2) ? random.logInt(5, 200) : undefined,
    apiKeySecret: 'n8n-api-key',
  };
}

export function planOf(random) {
  const names = ['a', 'b', 'c'].slice(0, random.pick([1, 1, 2, 3]));
  const destinations = Object.fromEntries(names.map((name) => [name, destinationOf(random)]));
  const shares = { sync: shareOf(random) / 2, split: shareOf(random) / 8, waitFor: shareOf(random) / 2 };
  const [ordered, fannedOut, slow] = [shareOf(random), shareOf(random) / 3, shareOf(random) / 3];
  const routes = {};
  const workflows = {};
  for (let index = random.logInt(1, 1000); index > 0; index -= 1) {
    const kind = Object.keys(shares).find((one) => random.chance(shares[one]));
    const to = Array.from({ length: random.chance(fannedOut) ? random.int(2, 3) : 1 }, (_, target) => {
      const [destination, path] = [random.pick(names), `/webhook/r${index}-${target}`];
      // A slow workflow behind few slots would make a long backlog, which costs much and shows nothing new.
      const longest = Math.min(4000, 400 * destinations[destination].maxConcurrency);
      const duration = random.chance(slow) ? random.int(longest / 4, longest) : random.logInt(5, 200);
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
    events: random.int(100, 2000),
    /** The time during which events arrive, faults happen and the operator acts. */
    duration: random.logInt(10_000, 240_000),
    indexLag: random.pick([0, 0, 50, 1500]),
  };
}
