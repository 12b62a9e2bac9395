import { createInterface } from 'node:readline';
import { Writable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { UserError } from '../config/problems.js';
import { decodeText } from '../config/text-file.js';

/** Undefined if the input ends first. */
function ask(question: string, hidden: boolean): Promise<string | undefined> {
  const output = hidden ? new Writable({ write: (_chunk, _encoding, done) => done() }) : process.stderr;
  const reader = createInterface({ input: process.stdin, output, terminal: process.stdin.isTTY });
  if (hidden) process.stderr.write(question);
  return new Promise((resolve) => {
    reader.once('close', () => resolve(undefined));
    reader.question(question, (answer) => {
      resolve(answer);
      reader.close();
    });
  });
}

/** Throws unless the answer is yes. */
export async function confirm(question: string): Promise<void> {
  const answer = await ask(`${question} [y/N] `, false);
  if (!/^y(es)?$/i.test(answer?.trim() ?? ''))
    throw new UserError(`${process.stdin.isTTY ? '' : '\n'}Nothing was done. To go on without being asked, add --yes.`);
}

/** From a prompt that does not echo, or from a pipe: never from an argument, which the shell would remember. */
export async function readSecret(name: string): Promise<string> {
  if (!process.stdin.isTTY) return decodeText(await buffer(process.stdin), 'standard input');
  const value = await ask(`Value for ${name}: `, true);
  process.stderr.write('\n');
  return value ?? '';
}
