import { Logger } from '@aws-lambda-powertools/logger';

/** JSON lines. Callers pass ids, names and codes: never a secret, a signature or any part of a body. */
export const log = new Logger({ serviceName: 'n8n-gate' });
