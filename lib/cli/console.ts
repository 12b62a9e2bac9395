import type { Command } from 'commander';
import { connect } from '../ops/installation.js';
import { type OperatorOptions, operatorCommand, wholeNumber } from './options.js';
import { print, printJson } from './terminal.js';

export function addConsole(program: Command): void {
  operatorCommand(program, 'console', 'serve the web console on loopback, with your own credentials')
    .option('--port <port>', 'the port to listen on; a free one by default', wholeNumber(0, 65_535))
    .action(async (options: OperatorOptions & { port?: number }) => {
      const { startConsole } = await import('../console/server.js');
      const { url } = await startConsole(await connect(options), options.port);
      if (options.json) printJson({ url });
      else print(`The console is at ${url}`, 'That address holds a token for this run. Press Ctrl+C to stop.');
    });
}
