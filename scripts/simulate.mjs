// Runs seeds of the simulator in test/simulation/, in two child processes.
//
//   --seed N, --seeds A-B   The seeds to run. The default is 1-1000.
//   --engine NAME           current (the default), release or upgrade.
//   --plant NAME|all        Plants a bug from planted-bugs.ts, and succeeds only if some seed finds a violation.
//   --ignore KIND,KIND      Passes over these kinds of violation.
//   --verbose               Prints the faults, the operator's commands and the engine's warnings.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { rmSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { parseArgs } from 'node:util';
import { build } from 'esbuild';

const PROCESSES = 2;
const FAILURES_SHOWN = 5;
const EVENTS_IN_A_FULL_RUN = 1_000_000;

const text = { type: 'string' };
const { values } = parseArgs({
  options: { seed: text, seeds: text, engine: text, plant: text, ignore: text, verbose: { type: 'boolean' } },
});
const range = /^(\d+)(?:-(\d+))?$/.exec(values.seed ?? values.seeds ?? '1-1000');
const [first, last] = [Number(range?.[1]), Number(range?.[2] ?? range?.[1])];
if (!(first <= last)) throw new Error('Give seeds as --seed 7 or --seeds 1-100.');

const outdir = resolve(`node_modules/.cache/simulation/run-${process.pid}`);
process.on('exit', () => rmSync(outdir, { recursive: true, force: true }));
await build({
  entryPoints: { worker: 'test/simulation/seeded/worker.ts', bugs: 'test/simulation/planted-bugs.ts' },
  outdir,
  outExtension: { '.js': '.mjs' },
  bundle: true,
  format: 'esm',
  platform: 'node',
  packages: 'external',
});

/** Runs the seeds until `onResult` returns true. */
async function runSeeds(plant, onResult) {
  const { engine, ignore, verbose } = values;
  const flags = Object.entries({ engine, ignore, plant }).map(([name, value]) => (value ? ` --${name} ${value}` : ''));
  const credentials = { AWS_ACCESS_KEY_ID: 'simulated', AWS_SECRET_ACCESS_KEY: 'simulated' };
  const env = { ...process.env, ...credentials, AWS_EC2_METADATA_DISABLED: 'true' };
  // Nearly all that a run allocates is short-lived, so a large young generation saves much collecting. The
  // processes use every core already, so collecting on other threads would only cost more.
  const execArgv = [...process.execArgv, '--max-semi-space-size=32', '--single-threaded-gc'];
  let next = first;
  async function work() {
    const child = fork(join(outdir, 'worker.mjs'), { env, execArgv });
    const died = once(child, 'exit').then(([code]) => [{ error: `A simulator process ended with code ${code}.` }]);
    while (next <= last) {
      child.send({ seed: next++, engine, plant, verbose, ignore: ignore?.split(','), flags: flags.join('') });
      const [result] = await Promise.race([once(child, 'message'), died]);
      if (result.error) {
        console.error(result.error);
        process.exitCode = 1;
      }
      if (result.error || onResult(result)) next = last + 1;
    }
    if (child.connected) child.disconnect();
  }
  await Promise.all(Array.from({ length: Math.min(PROCESSES, last - first + 1) }, work));
}

async function findViolations() {
  const startedAt = Date.now();
  const failed = new Map();
  let [seeds, events, debounced, batched, failures] = [0, 0, 0, 0, 0];
  const summary = () =>
    `${seeds} seeds, ${events} events (${debounced} under debounce, ${batched} under batch), ${failures} failed, ${(Date.now() - startedAt) / 1000} s`;
  await runSeeds(undefined, (result) => {
    seeds += 1;
    events += result.events;
    debounced += result.debounced;
    batched += result.batched;
    if (first === last)
      console.log(`Trace ${result.trace}: ${result.steps} steps, ${result.virtualMs / 1000} virtual s`);
    if (result.failure) {
      const { kind } = result.violations[0];
      if (++failures <= FAILURES_SHOWN || !failed.has(kind)) console.log(result.failure);
      failed.set(kind, [...(failed.get(kind) ?? []), result.seed]);
    }
    if (seeds % 100 === 0 && seeds <= last - first) console.log(summary());
  });
  for (const [kind, list] of failed) console.log(`${kind}: ${list.length} seeds (${list.slice(0, 20).join(', ')})`);
  console.log(summary());
  const isShort = !values.seed && !values.seeds && events < EVENTS_IN_A_FULL_RUN;
  if (isShort) console.log(`A full run needs ${EVENTS_IN_A_FULL_RUN} events.`);
  if (failures > 0 || isShort) process.exitCode = 1;
}

async function findPlantedBugs() {
  const { PLANTED_BUGS } = await import(pathToFileURL(join(outdir, 'bugs.mjs')));
  const names = PLANTED_BUGS.map(({ name }) => name).filter((name) => ['all', name].includes(values.plant));
  if (names.length === 0) throw new Error(`No planted bug matches "${values.plant}".`);
  if (values.engine === 'release') throw new Error('Bugs are planted only in the current engine.');
  for (const name of names) {
    let found;
    await runSeeds(name, (result) => {
      if (result.failure) found ??= result;
      return found;
    });
    if (!found) process.exitCode = 1;
    const shown = values.plant === 'all' ? found?.failure.split('\n')[0] : found?.failure;
    console.log(`${name}: ${found ? `found. ${shown}` : 'NOT FOUND'}`);
  }
}

await (values.plant ? findPlantedBugs() : findViolations());
