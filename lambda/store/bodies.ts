import { deflateRawSync, inflateRawSync } from 'node:zlib';
import { digestOf } from '../model/ids.js';
import type { Bucket } from './bucket.js';
import type { Connection } from './connection.js';

/** A body as an item holds it: deflated in place, or as the key of an S3 object with the bytes unchanged. */
export type StoredBody = { readonly inline: Uint8Array; readonly key?: undefined } | { readonly key: string };

/** DynamoDB bills a write by the kilobyte and S3 by the object, but S3 makes the sender wait for one more call. */
const MAX_INLINE_BYTES = 32 * 1024;
const MAX_WORTH_DEFLATING = 512 * 1024;

export class BodyStore {
  private loaded?: Promise<Bucket>;

  constructor(
    private readonly connection: Connection,
    private readonly bucketName: string,
  ) {}

  /** Few bodies are large, so a cold start does not pay for the S3 client. */
  private bucket(): Promise<Bucket> {
    this.loaded ??= import('./bucket.js').then(({ Bucket }) => new Bucket(this.connection, this.bucketName));
    return this.loaded;
  }

  /** The key ends in the body's own hash, so other bytes under the same prefix overwrite nothing. */
  async put(prefix: string, body: Buffer): Promise<StoredBody> {
    const inline = body.length <= MAX_WORTH_DEFLATING ? deflateRawSync(body) : undefined;
    if (inline && inline.length <= MAX_INLINE_BYTES) return { inline };
    const key = `${prefix}/${digestOf(body)}`;
    await (await this.bucket()).put(key, body);
    return { key };
  }

  async get(stored: StoredBody): Promise<Buffer | undefined> {
    return stored.key === undefined ? inflateRawSync(stored.inline) : (await this.bucket()).get(stored.key);
  }

  /** The bucket expires objects by age, so writing one again starts its retention afresh. */
  async renew(stored: StoredBody): Promise<void> {
    if (stored.key === undefined) return;
    const body = await this.get(stored);
    if (body) await (await this.bucket()).put(stored.key, body);
  }
}
