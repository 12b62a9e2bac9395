import type { CloudFormationCustomResourceEvent } from 'aws-lambda';
import { Store } from '../store/store.js';
import { respond } from './cloudformation.js';
import { syncRoutes } from './sync.js';

const store = Store.fromEnvironment(process.env);

export async function handler(event: CloudFormationCustomResourceEvent): Promise<void> {
  await respond(event, (owner) =>
    syncRoutes(store, owner, event.RequestType === 'Delete' ? {} : JSON.parse(event.ResourceProperties.Routes)),
  );
}
