// Installs and builds whatever is missing or stale, so that each npm script works on a fresh clone.
import { execSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';

const [major, minor] = process.versions.node.split('.').map(Number);
if (major < 20 || (major === 20 && minor < 20)) {
  console.error(`n8n-gate needs Node 20.20 or later; this is ${process.versions.node}.`);
  process.exit(1);
}

const read = (file) => (existsSync(file) ? readFileSync(file, 'utf8') : undefined);
const run = (command) => execSync(command, { stdio: ['ignore', process.stderr, process.stderr] });

const locked = Object.entries(JSON.parse(read('package-lock.json')).packages);
const installed = JSON.parse(read('node_modules/.package-lock.json') ?? '{"packages":{}}').packages;
if (locked.some(([path, { version, optional }]) => path && !optional && installed[path]?.version !== version)) {
  console.error('Installing dependencies…');
  run('npm ci --ignore-scripts --include=dev --no-audit --no-fund --loglevel=error');
}

run(`"${process.execPath}" scripts/build.mjs ${process.argv.includes('--force') ? '--force' : ''}`);
