import { readdirSync, readFileSync } from 'node:fs';

/** The licences of the packages that esbuild has copied code from, each text once. */
export function licencesOf(results) {
  const inputs = results.flatMap(({ metafile }) => Object.keys(metafile?.inputs ?? {}));
  const folders = new Set(inputs.flatMap((file) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(file)?.[0] ?? []));
  const users = new Map();
  for (const folder of [...folders].sort()) {
    const { name, license } = JSON.parse(readFileSync(`${folder}/package.json`, 'utf8'));
    const file = readdirSync(folder).find((entry) => /^licen[cs]e/i.test(entry));
    const text = file ? readFileSync(`${folder}/${file}`, 'utf8').trim() : `Licence: ${license}`;
    users.set(text, new Set(users.get(text)).add(name));
  }
  return [...users].map(([text, names]) => `${[...names].join(', ')}\n\n${text}\n`).join(`\n${'-'.repeat(80)}\n\n`);
}
