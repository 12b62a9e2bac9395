import type { APIGatewayProxyEvent, APIGatewayProxyResult } from 'aws-lambda';
import { Store } from '../store/store.js';
import { fromProxyEvent, toProxyResult } from './api-gateway.js';
import { receive } from './receive.js';

const store = Store.fromEnvironment(process.env);

export async function handler(event: APIGatewayProxyEvent): Promise<APIGatewayProxyResult> {
  const request = fromProxyEvent(event, store.settings.publicUrl);
  return toProxyResult(await receive(request, store), request.id);
}
