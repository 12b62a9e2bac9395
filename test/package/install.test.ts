import { spawn } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { run } from '../support/cli.js';
import { startReceiver } from '../support/receiver.js';
import { onCleanUp, scratchFolder } from '../support/scratch.js';

// npm gives its scripts this project as their prefix, which must not reach installs elsewhere.
for (const name of ['npm_config_local_prefix', 'npm_config_prefix']) delete process.env[name];

async function sh(cwd, line, ...more) {
  const [command, ...args] = line.split(' ');
  const { code, stdout, stderr } = await run(command, [...args, ...more], { cwd });
  if (code !== 0) throw new Error(`${line} failed:\n${stdout}${stderr}`);
  return stdout;
}

const sources = {};
const apps = {};

beforeAll(async () => {
  // A repository of the working tree, so that the git install builds what is here now.
  const repository = scratchFolder();
  for (const file of (await sh('.', 'git ls-files -co --exclude-standard')).trim().split('\n').filter(existsSync)) {
    mkdirSync(dirname(join(repository, file)), { recursive: true });
    cpSync(file, join(repository, file));
  }
  for (const line of [
    'git init -q',
    'git add -A',
    'git -c user.name=test -c user.email=test@example.com commit -qm test',
  ])
    await sh(repository, line);
  sources.git = `git+file://${repository}`;

  // Packed from a copy, since packing builds, and other tests are using dist/.
  cpSync('dist', join(repository, 'dist'), { recursive: true });
  const manifest = JSON.parse(readFileSync('package.json', 'utf8'));
  writeFileSync(join(repository, 'package.json'), JSON.stringify({ ...manifest, scripts: {} }));
  sources.tarball = join(repository, (await sh(repository, 'npm pack --silent')).trim());
});

describe.each(['tarball', 'git'])('installed from a %s', (kind) => {
  test('init, cdk synth, dev and a delivered webhook', async () => {
    const app = scratchFolder();
    apps[kind] = app;
    await sh(app, 'npm install --prefer-offline --prefix .', sources[kind]);
    await sh(app, 'npx n8n-gate init');
    await sh(app, 'npm install --prefer-offline');
    expect(await sh(app, 'npx cdk synth --no-notices --no-lookups --quiet')).toBeDefined();
    const { artifacts } = JSON.parse(readFileSync(join(app, 'cdk.out/manifest.json'), 'utf8'));
    expect(Object.keys(artifacts).filter((name) => /-(data|gateway)$/.test(name))).toHaveLength(2);
    for (const file of [
      'LICENSE',
      'gateway.schema.json',
      'docs/deploy.md',
      'dist/THIRD-PARTY-LICENSES.txt',
      'dist/console/index.html',
    ]) {
      expect(existsSync(join(app, 'node_modules/n8n-gate', file)), file).toBe(true);
    }
    expect((await run('npx', ['n8n-gate', 'init'], { cwd: app })).stderr).toContain('nothing was written');

    const receiver = await startReceiver();
    const dev = spawn(join(app, 'node_modules/.bin/n8n-gate'), ['dev', '--port', '0', '--n8n', receiver.url], {
      cwd: app,
    });
    onCleanUp(() => dev.kill('SIGKILL'));
    let output = '';
    for (const stream of [dev.stdout, dev.stderr]) {
      stream.on('data', (chunk) => {
        output += chunk;
      });
    }
    await expect.poll(() => output, { timeout: 60_000 }).toContain('is listening');
    await sh(app, 'npx n8n-gate send github --data .n8n-gate');
    await expect.poll(() => receiver.at('/webhook/github')).toHaveLength(1);
  });
});

const OWN_APP = `
import { App, Stack } from 'aws-cdk-lib';
import { Vpc } from 'aws-cdk-lib/aws-ec2';
import { Gateway, GatewayData, type RouteProps } from 'n8n-gate';

const app = new App({ outdir: 'own.out' });
const stack = new Stack(app, 'Own');
const routes: Record<string, RouteProps> = { github: { provider: 'github', secret: 'hook', to: ['/webhook/a', { path: '/webhook/b', when: { type: 'push' } }] } };
// @ts-expect-error: props are typed
export const wrong: RouteProps = { provider: 'github', to: '/webhook/a', mode: 'fast' };
const gateway = new Gateway(stack, 'Gate', {
  name: 'own',
  vpc: new Vpc(stack, 'Vpc'),
  data: new GatewayData(stack, 'Data', { retentionDays: 7 }),
  destinations: { n8n: { url: 'http://n8n.internal:5678' } },
  firewall: { denyIps: ['203.0.113.7'] },
  routes,
});
console.log(gateway.urlFor('github').endsWith('/github/webhook'), app.synth().stacks.length);
`;

test.each(['mts', 'cts'])("the constructs work, with their types, in a user's own .%s app", async (extension) => {
  const app = apps.tarball;
  writeFileSync(join(app, `own.${extension}`), OWN_APP);
  const flags = `--strict --module nodenext --target es2022 --types node --typeRoots ${resolve('node_modules/@types')} own.${extension}`;
  await sh(app, `${process.execPath} ${resolve('node_modules/typescript/bin/tsc')} ${flags}`);
  expect(await sh(app, `${process.execPath} own.${extension.replace('t', 'j')}`)).toBe('true 1\n');
});
