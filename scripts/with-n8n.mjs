// Installs Node 24 and n8n into a cache folder (about 3 GB, once), then runs a vitest project on that Node.
import { execFileSync, execSync } from 'node:child_process';
import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { delimiter, join } from 'node:path';

const N8N_VERSION = '2.40.7';

const folder = join(process.env.XDG_CACHE_HOME ?? join(homedir(), '.cache'), 'n8n-gate', `n8n-${N8N_VERSION}`);
const nodeFolder = join(folder, 'node_modules', 'node', 'bin');
const env = { ...process.env, PATH: nodeFolder + delimiter + process.env.PATH, N8N_INSTALL: folder };

if (!existsSync(join(folder, 'installed'))) {
  console.error(`Installing n8n ${N8N_VERSION} into ${folder}. This takes a few minutes.`);
  mkdirSync(folder, { recursive: true });
  writeFileSync(join(folder, 'package.json'), '{ "private": true }\n');
  // npm hands a script this project's folder as its prefix, and the installs below must not go there.
  const own = Object.entries(env).filter(([name]) => !/^npm_config_(local_)?prefix$/.test(name));
  const npm = (command, extra) =>
    execSync(`npm ${command} --loglevel=error`, {
      cwd: folder,
      env: { ...Object.fromEntries(own), ...extra },
      stdio: 'inherit',
    });
  npm('install node@24');
  npm(`install n8n@${N8N_VERSION} --ignore-scripts`);
  npm('rebuild sqlite3', { npm_config_build_from_source: 'true' });
  writeFileSync(join(folder, 'installed'), '');
}

try {
  const args = ['node_modules/vitest/vitest.mjs', 'run', '--project', ...process.argv.slice(2)];
  execFileSync(join(nodeFolder, 'node'), args, { env, stdio: 'inherit' });
} catch (error) {
  process.exit(error.status ?? 1);
}
