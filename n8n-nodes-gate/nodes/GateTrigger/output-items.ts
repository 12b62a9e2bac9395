import { randomUUID } from 'node:crypto';
import type { IBinaryData, IBinaryKeyData, IDataObject, INodeExecutionData, IWebhookFunctions } from 'n8n-workflow';
import { batchEventsOf } from './batch';
import type { BodyFile } from './body/content';
import { parseBody } from './body/parse';
import type { CallEvent } from './event';
import { headerValue, SIGNATURE_HEADER } from './signature';

/** With these, anyone who can read the execution could send the call again. */
const WITHHELD_HEADERS = ['x-gateway-signature', SIGNATURE_HEADER];

async function storeFile(context: IWebhookFunctions, { bytes, fileName, mimeType }: BodyFile): Promise<IBinaryData> {
  // The name is set afterwards so that the extension comes from the media type, as it does on a Webhook node.
  const stored = await context.helpers.prepareBinaryData(bytes, undefined, mimeType);
  const baseName = fileName?.replaceAll('\0', '').split(/[/\\]/).at(-1) ?? '';
  return { ...stored, fileName: /^\.*$/.test(baseName) ? randomUUID() : baseName };
}

function singleEventOf(context: IWebhookFunctions, rawBody: Buffer): CallEvent {
  const { headers, contentDisposition } = context.getRequestObject();
  const description = { contentType: headerValue(headers, 'content-type'), fileName: contentDisposition?.filename };
  return { headers, query: context.getQueryData(), content: parseBody(rawBody, description) };
}

async function itemOf(context: IWebhookFunctions, event: CallEvent): Promise<INodeExecutionData> {
  const { headers, query, batchFields } = event;
  const { body, files } = event.content;
  const type = headerValue(headers, 'x-gateway-event-type');
  const json: IDataObject = {
    route: headerValue(headers, 'x-gateway-route'),
    ...(type ? { type: decodeURIComponent(type) } : {}),
    deliveryId: headerValue(headers, 'x-gateway-delivery-id'),
    attempt: Number(headerValue(headers, 'x-gateway-attempt')),
    ...batchFields,
    body,
    // The gateway matches a failed execution to its delivery by the x-gateway- headers here.
    headers: Object.fromEntries(Object.entries(headers).filter(([name]) => !WITHHELD_HEADERS.includes(name))),
    query,
    params: context.getParamsData(),
  };
  if (files.size === 0) return { json };

  const stored: [string, IBinaryData][] = [];
  for (const [property, file] of files) stored.push([property, await storeFile(context, file)]);
  const binary: IBinaryKeyData = Object.fromEntries(stored);
  return { json, binary };
}

/** One item for each event of the call, oldest first. */
export async function outputItems(context: IWebhookFunctions, rawBody: Buffer): Promise<INodeExecutionData[]> {
  const events = batchEventsOf(context.getRequestObject().headers, rawBody) ?? [singleEventOf(context, rawBody)];
  const items: INodeExecutionData[] = [];
  for (const event of events) items.push(await itemOf(context, event));
  return items;
}
