import { join } from 'node:path';

if (!process.env.RELEASE_BUILDS) throw new Error('Run this through "npm run test:upgrade", which builds the releases.');

/** The builds of the earlier releases, oldest first. scripts/with-release.mjs makes them. */
export const RELEASES = JSON.parse(process.env.RELEASE_BUILDS).map(({ commit, folder }) => ({
  commit,
  folder,
  cli: join(folder, 'dist/n8n-gate.mjs'),
  bundles: join(folder, 'dist/lambda'),
}));

export const [FIRST_RELEASE, ...LATER_RELEASES] = RELEASES;
