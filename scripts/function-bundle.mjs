import { build } from 'esbuild';

/** Each `import()` becomes a file of its own, which is not parsed until it is needed. Names are kept for stack traces. */
export const ESM_FOR_NODE = {
  bundle: true,
  splitting: true,
  format: 'esm',
  outExtension: { '.js': '.mjs' },
  platform: 'node',
  target: 'node20',
  mainFields: ['module', 'main'],
  minifyWhitespace: true,
  minifySyntax: true,
  banner: {
    js: "import { createRequire as requireFrom } from 'node:module'; const require = requireFrom(import.meta.url);",
  },
  metafile: true,
  logLevel: 'warning',
};

/** Bundles one Lambda function, SDK included. */
export function bundleFunction(entry, outdir) {
  return build({ ...ESM_FOR_NODE, entryPoints: { index: entry }, outdir });
}
