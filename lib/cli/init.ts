import { randomBytes } from 'node:crypto';
import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import type { Command } from 'commander';
import { DEFAULT_CONFIG_FILE } from '../config/file.js';
import { readText } from '../config/text-file.js';
import { packageFile } from '../package-files.js';
import { UserError } from '../user-error.js';
import { print } from './terminal.js';

interface PackageJson {
  readonly dependencies?: Readonly<Record<string, string>>;
  readonly devDependencies?: Readonly<Record<string, string>>;
  readonly peerDependencies?: Readonly<Record<string, string>>;
}

const json = (value: object): string => `${JSON.stringify(value, null, 2)}\n`;
const readPackage = (file: string): PackageJson | undefined =>
  existsSync(file) ? JSON.parse(readText(file)) : undefined;

/** Where this copy came from, be that a registry, a tarball or git, so that the new app gets the same. */
function ownSource(): string {
  const installer = dirname(dirname(packageFile()));
  const { dependencies, devDependencies } = readPackage(join(installer, 'package.json')) ?? {};
  const source = dependencies?.['n8n-gate'] ?? devDependencies?.['n8n-gate'] ?? `file:${packageFile()}`;
  return source.startsWith('file:') ? `file:${resolve(installer, source.slice('file:'.length))}` : source;
}

function packageJsonFor(folder: string): string {
  const existing = readPackage(join(folder, 'package.json')) ?? {};
  const wanted = Object.entries({
    'n8n-gate': ownSource(),
    ...readPackage(packageFile('package.json'))?.peerDependencies,
  });
  const added = wanted.filter(([name]) => !existing.devDependencies?.[name]);
  return json({ private: true, ...existing, dependencies: { ...Object.fromEntries(added), ...existing.dependencies } });
}

function appFiles(name: string, config: string): Record<string, string> {
  return {
    [config]: `# yaml-language-server: $schema=node_modules/n8n-gate/gateway.schema.json
name: ${name}

# Where n8n runs. Without this, the kit makes a VPC, from which a private n8n cannot be reached.
# aws:
#   vpcId: vpc-0abc
#   n8nSecurityGroupId: sg-0abc

destinations:
  n8n: { url: "http://n8n.internal:5678" }

routes:
  github: { provider: github, secret: github-hook, to: /webhook/github }
`,
    'app.mjs': "import { runApp } from 'n8n-gate';\n\nrunApp();\n",
    'cdk.json': json({
      app: 'node app.mjs',
      notices: false,
      context: { '@aws-cdk/core:validateAgainstDefaultRules': true, ...(config !== DEFAULT_CONFIG_FILE && { config }) },
    }),
  };
}

/** Adds the lines that a file lacks, judged by what comes before any `=`. */
function addLines(file: string, lines: readonly string[]): void {
  const had = existsSync(file)
    ? readText(file)
        .split('\n')
        .filter((line, index, all) => line || index < all.length - 1)
    : [];
  const missing = lines.filter((line) => !had.some((other) => other.split('=')[0] === line.split('=')[0]));
  if (missing.length > 0) writeFileSync(file, `${[...had, ...missing].join('\n')}\n`, { mode: 0o600 });
}

export function addInit(program: Command): void {
  program
    .command('init [folder]')
    .description('write a ready CDK app and gateway.yaml into a folder')
    .action((folder: string = '.', { config }: { config: string }) => {
      const name =
        /[a-z][a-z0-9-]{0,30}/.exec(basename(resolve(folder)).toLowerCase())?.[0].replace(/-+$/, '') ?? 'hooks';
      const files = appFiles(name, basename(config));
      const taken = Object.keys(files).filter((file) => existsSync(join(folder, file)));
      if (taken.length > 0)
        throw new UserError(
          `${folder} has ${taken.join(' and ')} already, and nothing was written. Use another folder.`,
        );

      mkdirSync(folder, { recursive: true });
      for (const [file, content] of Object.entries({ ...files, 'package.json': packageJsonFor(folder) }))
        writeFileSync(join(folder, file), content);
      addLines(join(folder, '.gitignore'), ['node_modules/', 'cdk.out/', '.n8n-gate/', '.env']);
      addLines(join(folder, '.env'), [`GATE_SECRET_GITHUB_HOOK=${randomBytes(32).toString('hex')}`]);
      print(
        `Wrote ${Object.keys(files).join(', ')} and package.json, and a secret for local use in .env. Next${folder === '.' ? '' : `, in ${folder}`}:`,
        '  npm install',
        '  npx n8n-gate dev --n8n http://127.0.0.1:5678',
        '  npx n8n-gate send github --data .n8n-gate    (from another terminal)',
        '  npx cdk synth',
        'To deploy, follow node_modules/n8n-gate/docs/deploy.md.',
      );
    });
}
