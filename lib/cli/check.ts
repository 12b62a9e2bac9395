import type { Command } from 'commander';
import type { GatewayConfig } from '../config/config.js';
import { loadConfig } from '../config/file.js';
import { jsonSchema } from '../config/json-schema.js';
import { counted } from './counting.js';
import { note, print, printJson } from './terminal.js';

export function loadAndWarn(file: string): GatewayConfig {
  const { value, warnings } = loadConfig(file);
  for (const warning of warnings) note(`warning: ${warning}`);
  return value;
}

export function addCheck(program: Command): void {
  program
    .command('schema')
    .description("print the file's JSON Schema, for editors")
    .action(() => printJson(jsonSchema()));

  program
    .command('check')
    .description("validate the gateway's file")
    .option('--json', 'print it with the defaults filled in')
    .action((options: { config: string; json?: boolean }) => {
      const config = loadAndWarn(options.config);
      if (options.json) return printJson(config);
      const { routes, destinations } = config;
      print(
        `${options.config} is valid: ${counted(Object.keys(routes).length, 'route')}, ${counted(Object.keys(destinations).length, 'destination')}.`,
      );
    });
}
