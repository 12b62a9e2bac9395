import { App } from 'aws-cdk-lib';
import { DEFAULT_CONFIG_FILE, loadConfig } from '../config/file.js';
import { UserError } from '../config/problems.js';
import { addStacks } from './stacks.js';

/** A whole CDK app for one file: `gateway.yaml`, or the one that `cdk -c config=FILE` names. */
export function runApp(): void {
  const app = new App();
  try {
    addStacks(app, loadConfig(app.node.tryGetContext('config') ?? DEFAULT_CONFIG_FILE).value);
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    console.error(error.message);
    process.exit(1);
  }
  app.synth();
}
