/** The names of the simulated gateway's AWS resources. Nothing resolves or connects to them. */
export const RESOURCES = {
  routesTable: 'routes',
  noncesTable: 'nonces',
  deliveriesTable: 'deliveries',
  bucket: 'bodies',
  queueUrl: 'queue',
  deadLetterQueueUrl: 'dlq',
  forwarder: 'forwarder',
};

export const VISIBILITY_TIMEOUT = 15 * 60_000;
