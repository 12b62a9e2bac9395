// Builds each release from this repository's history into a cache folder (once), then runs a vitest project.
// The tests find those builds through the RELEASE_BUILDS variable, which test/support/releases.ts reads.
import { execFileSync, execSync } from 'node:child_process';
import { existsSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { cacheFolder, runVitest, withoutNpmPrefix } from './test-installs.mjs';

/** The commits that were released, oldest first. */
const RELEASE_COMMITS = ['8a1137a', '418ad6d'];

function sources(commit) {
  try {
    return execFileSync('git', ['archive', commit], { maxBuffer: 1 << 28 });
  } catch {
    console.error(`This needs commit ${commit}. In a shallow clone, run "git fetch --unshallow" first.`);
    process.exit(1);
  }
}

function build(commit) {
  const folder = cacheFolder(`release-${commit}`);
  if (!existsSync(join(folder, 'installed'))) {
    console.error(`Building commit ${commit} in ${folder}. This takes a minute or two.`);
    const archive = sources(commit);
    rmSync(folder, { recursive: true, force: true });
    mkdirSync(folder, { recursive: true });
    execFileSync('tar', ['-x', '-C', folder], { input: archive });
    // The release installs the dependencies of its own lock file.
    execSync('npm run build', { cwd: folder, env: withoutNpmPrefix(process.env), stdio: 'inherit' });
    writeFileSync(join(folder, 'installed'), '');
  }
  return { commit, folder };
}

runVitest(process.execPath, { ...process.env, RELEASE_BUILDS: JSON.stringify(RELEASE_COMMITS.map(build)) });
