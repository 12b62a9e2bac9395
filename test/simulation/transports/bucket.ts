import { refusal, unsupported } from './refusal.js';

/** A range must start within the object. If it runs past the object's end, fewer bytes are returned. */
function partOf(object, range) {
  const [, first, last] = /^bytes=(\d+)-(\d+)$/.exec(range) ?? [];
  if (first === undefined) throw unsupported(`the range "${range}"`);
  if (Number(first) >= object.length) throw refusal('InvalidRange', 'The requested range is not satisfiable');
  return object.subarray(Number(first), Number(last) + 1);
}

/** S3 in memory. Every bucket exists. Bytes are not copied, so a caller must not change those that it puts or gets. */
export class FakeS3 {
  #objects = new Map();

  handle(operation, { Bucket, Key, Body = '', Range }) {
    const path = `${Bucket}/${Key}`;
    if (operation === 'PutObject') {
      this.#objects.set(path, typeof Body === 'string' ? Buffer.from(Body) : Body);
      return {};
    }
    if (operation !== 'GetObject') throw unsupported(`S3's ${operation}`);
    const object = this.#objects.get(path);
    if (!object) throw refusal('NoSuchKey', 'The specified key does not exist.');
    const bytes = Range === undefined ? object : partOf(object, Range);
    return { ContentLength: bytes.length, Body: { transformToByteArray: async () => bytes } };
  }
}
