// Gives some of a plan's routes `debounce` or `batch`.

function keyOf({ isLong }, random) {
  const seconds = random.chance(isLong ? 0.02 : 0.1) ? random.int(60, 300) : random.logInt(1, 100) / 10;
  const spec = {
    by: random.chance(0.75) ? 'body.key' : undefined,
    seconds,
    maxSeconds: random.pick([seconds, 2 * seconds, seconds < 60 ? undefined : seconds + 30]),
  };
  return random.chance(0.5) ? { debounce: spec } : { batch: { ...spec, size: random.logInt(1, 100) } };
}

/** Returns the keys to add, by route. Many seeds have none, so that the other features are tested alone too. */
export function burstsOf(plan, random) {
  const share = random.pick([0, 0, 0.1, 0.4, 1]);
  const eligible = Object.entries(plan.config.routes).filter(([, one]) => !(one.mode || one.split || one.orderBy));
  return Object.fromEntries(eligible.flatMap(([name]) => (random.chance(share) ? [[name, keyOf(plan, random)]] : [])));
}

export function addBursts(routes, bursts) {
  for (const [name, key] of Object.entries(bursts)) Object.assign(routes[name], key);
}

/** The release cannot parse the keys, so a run that starts on it gets them with the upgrade. */
export function deployBursts({ world }, { config }, bursts) {
  addBursts(config.routes, bursts);
  for (const [name, key] of Object.entries(bursts)) world.putRoute(name, { ...world.routes[name], ...key });
}
