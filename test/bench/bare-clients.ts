// The baseline for load time: a function that only makes the two clients that any durable gateway needs.
import { DynamoDBClient, PutItemCommand } from '@aws-sdk/client-dynamodb';
import { SendMessageBatchCommand, SQSClient } from '@aws-sdk/client-sqs';

const dynamo = new DynamoDBClient();
const sqs = new SQSClient({ useQueueUrlAsEndpoint: false });

/** The baseline for a warm acknowledgement: the verifier's three calls, with items of the same size, and no more. */
export async function handler({ event, delivery, message }) {
  const id = { S: crypto.randomUUID() };
  await dynamo.send(new PutItemCommand({ ...event, Item: { ...revived(event.Item), pk: id } }));
  await Promise.all([
    dynamo.send(new PutItemCommand({ ...delivery, Item: { ...delivery.Item, sk: id } })),
    sqs.send(new SendMessageBatchCommand(message)),
  ]);
  return { statusCode: 200 };
}

const bytes = ({ B }) => ({ B: Buffer.from(B, 'base64') });
const revived = (item) => ({ ...item, head: bytes(item.head), body: { M: { inline: bytes(item.body.M.inline) } } });
