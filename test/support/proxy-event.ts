import { randomUUID } from 'node:crypto';

/** An event as a REST API sends it to Lambda on its execute-api host. */
export function proxyEvent(path, { headers = {}, identity = {}, context = {}, ...rest } = {}) {
  const all = { Host: 'abc123.execute-api.eu-west-1.amazonaws.com', 'X-Forwarded-Proto': 'https', ...headers };
  return {
    resource: '/{proxy+}',
    httpMethod: 'POST',
    path,
    pathParameters: { proxy: path.slice(1).replace(/\/$/, '') },
    headers: Object.fromEntries(Object.entries(all).map(([name, value]) => [name, [value].flat().at(-1)])),
    multiValueHeaders: Object.fromEntries(Object.entries(all).map(([name, value]) => [name, [value].flat()])),
    queryStringParameters: null,
    multiValueQueryStringParameters: null,
    stageVariables: null,
    body: null,
    isBase64Encoded: false,
    requestContext: {
      stage: 'hooks',
      path: `/hooks${path}`,
      domainName: all.Host,
      domainPrefix: all.Host.split('.')[0],
      requestId: 'chosen-by-the-caller',
      extendedRequestId: randomUUID(),
      requestTimeEpoch: Date.now(),
      identity: { sourceIp: '192.0.2.1', ...identity },
      ...context,
    },
    ...rest,
  };
}
