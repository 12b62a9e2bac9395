import type { IDataObject } from 'n8n-workflow';
import type { Content } from './body/content';
import type { RequestHeaders } from './signature';

/** One event of a verified call. Each becomes an output item. */
export interface CallEvent {
  /** These include the gateway's headers about the event's own delivery. */
  readonly headers: RequestHeaders;
  readonly query: object;
  readonly content: Content;
  /** Only an event of a batch has these fields of the item. */
  readonly batchFields?: IDataObject;
}
