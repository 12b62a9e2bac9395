import { expect, test } from 'vitest';
import { send } from '../../lambda/network/http.js';
import { serve } from '../../lib/loopback.js';
import { onCleanUp } from '../support/scratch.js';
import { numbers } from '../support/senders.js';

test('an answer that comes before a large body has been read is not lost', async () => {
  const server = await serve((_, response) => void response.writeHead(404).end('not here'));
  onCleanUp(server.close);
  for (const _ of numbers(10)) {
    const request = { url: new URL(server.url), method: 'POST', headers: [], body: Buffer.alloc(4 * 1024 * 1024) };
    expect(await send(request, { timeout: 20_000, maxBytes: 100 })).toMatchObject({ status: 404 });
  }
});
