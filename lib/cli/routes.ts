import type { Command } from 'commander';
import { connect } from '../ops/installation.js';
import { pauseRoute, resumeRoute } from '../ops/routes.js';
import { type OperatorOptions, operatorCommand } from './options.js';
import { print, printJson } from './terminal.js';

export function addRoutes(program: Command): void {
  const routes = program.command('routes').description('look at and change routes');

  operatorCommand(routes, 'pause <name>', "keep accepting a route's events, and hold their deliveries").action(
    async (name: string, options: OperatorOptions) => {
      const changed = await pauseRoute(await connect(options), name);
      if (options.json) printJson({ name, paused: true, changed });
      else
        print(
          `${name} ${changed ? 'is now' : 'was already'} paused. Its events are accepted and held until: n8n-gate routes resume ${name}`,
        );
    },
  );

  operatorCommand(routes, 'resume <name>', 'deliver what a pause has held').action(
    async (name: string, options: OperatorOptions) => {
      const changed = await resumeRoute(await connect(options), name);
      if (options.json) printJson({ name, paused: false, changed });
      else
        print(changed ? `${name} is resumed. Its held deliveries start within a minute.` : `${name} was not paused.`);
    },
  );
}
