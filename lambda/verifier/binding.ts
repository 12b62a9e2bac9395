// Some signatures would also fit another body. Mailgun's covers no event data, and PayPal's covers only a CRC32 of it.
//
// Invariant: while such a signature is valid, every route accepts it only with the body that it first came with. The
// sender may still retry, or post one event to several routes.
import { Refusal } from '../model/http/refusal.js';
import { type InboundRequest, soleValue } from '../model/http/request.js';
import { digestOf } from '../model/ids.js';
import { MAX_TOLERANCE_SECONDS } from '../model/routing/route.js';
import { SECOND } from '../model/time.js';
import type { Verified } from '../providers/verification.js';
import type { Store } from '../store/store.js';
import { identify } from './event-identity.js';

/** A sender chooses a new boundary each time that it writes a multipart body, so the digest leaves that out. */
function bodyDigestOf({ headers, body }: InboundRequest): string {
  const boundary = /^multipart\/.*boundary="?([^";]{16,70})/i.exec(soleValue(headers, 'content-type') ?? '')?.[1];
  return digestOf(...(boundary ? body.toString('latin1').split(`--${boundary}`) : [body]));
}

export async function requireFirstBody(verified: Verified, store: Store): Promise<void> {
  const { binding, route, request, provider } = verified;
  if (!binding) return;
  const use = { route: route.name, bodyDigest: bodyDigestOf(request) };
  // Another route may have a longer window than this one, so the signature is remembered for the longest there can be.
  const until = binding.signedAt + (MAX_TOLERANCE_SECONDS + 2) * SECOND;
  const first = await store.nonces.bind(binding.signature, until, use);
  if (first.bodyDigest === use.bodyDigest) return;
  // Once the event is stored, an id that is a nonce makes any other body a duplicate, which is not delivered.
  if (provider.idIsNonce && route.mode !== 'proxy' && (await store.events.get(identify(verified, store.runtime).id)))
    return;
  throw new Refusal('replay_detected', `the signature first came to route ${first.route}, with another body`);
}
