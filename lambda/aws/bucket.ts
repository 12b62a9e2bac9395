import { GetObjectCommand, PutObjectCommand, S3Client } from '@aws-sdk/client-s3';
import { isNamed } from '../model/errors.js';
import { SECOND } from '../model/time.js';
import { type Connection, clientFor, clientOptions } from './connection.js';

export interface ByteRange {
  readonly start: number;
  readonly length: number;
}

export class Bucket {
  private readonly client: S3Client;

  constructor(
    connection: Connection,
    private readonly name: string,
  ) {
    this.client = clientFor(connection, 's3', () => new S3Client(clientOptions(connection, 's3', 8 * SECOND)));
  }

  async put(key: string, body: Buffer): Promise<void> {
    await this.client.send(new PutObjectCommand({ Bucket: this.name, Key: key, Body: body }));
  }

  /** A range must start within the object. If it runs past the object's end, fewer bytes are returned. */
  async get(key: string, range?: ByteRange): Promise<Buffer | undefined> {
    const Range = range && `bytes=${range.start}-${range.start + range.length - 1}`;
    try {
      const { Body } = await this.client.send(new GetObjectCommand({ Bucket: this.name, Key: key, Range }));
      const bytes = await Body?.transformToByteArray();
      return bytes && Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
    } catch (error) {
      if (isNamed(error, 'NoSuchKey')) return undefined;
      throw error;
    }
  }
}
