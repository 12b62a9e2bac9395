import { App } from 'aws-cdk-lib';
import { DEFAULT_CONFIG_FILE, loadConfig } from '../config/file.js';
import { UserError } from '../user-error.js';
import { addStacks, type Stacks } from './stacks.js';

/**
 * A whole CDK app for one file: `gateway.yaml`, or the one that `cdk -c config=FILE` names.
 *
 * @param extend Adds to the stacks before they are synthesised, to grant a role for example.
 */
export function runApp(extend?: (stacks: Stacks) => void): void {
  const app = new App();
  try {
    const stacks = addStacks(app, loadConfig(app.node.tryGetContext('config') ?? DEFAULT_CONFIG_FILE).value);
    extend?.(stacks);
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    console.error(error.message);
    process.exit(1);
  }
  app.synth();
}
