import { createHmac } from 'node:crypto';
import { Refusal } from '../model/refusal.js';
import type { Message } from '../model/request.js';
import { CLOCKS, requireFresh, requireHeader, same, withHeader } from './evidence.js';
import type { Check, Provider, Traits } from './provider.js';
import { type HeaderFormat, prefixed } from './signature-header.js';

export type SignedText = readonly (string | Buffer)[];

export interface HmacDescription extends Traits {
  readonly signature: {
    /** The first name is the one that `sign` writes. */
    readonly header: readonly [string, ...string[]];
    /** The bare signature if absent. */
    readonly format?: HeaderFormat;
    readonly encoding: 'hex' | 'base64';
    readonly algorithm?: 'sha1' | 'sha256' | 'sha512';
  };
  /** Absent if the sender signs no time. With no header of its own, the time is in the signature header. */
  readonly timestamp?: {
    readonly header?: readonly [string, ...string[]];
    readonly clock?: keyof typeof CLOCKS;
    readonly toleranceSeconds: number;
  };
  /** The secret's UTF-8 text if absent. How a secret looks says nothing about how it is used. */
  readonly key?: (secret: string) => Buffer;
  readonly signedText: (message: Message, timestamp: string) => SignedText;
}

export function hmacProvider(description: HmacDescription): Provider {
  const { signature, timestamp, key, signedText, ...traits } = description;
  const { header, format = prefixed(''), encoding, algorithm = 'sha256' } = signature;
  const clock = CLOCKS[timestamp?.clock ?? 'seconds'];

  function compute({ message, secret }: Check, time: string): string {
    const hmac = createHmac(algorithm, key ? key(secret) : secret);
    for (const part of signedText(message, time)) hmac.update(part);
    return hmac.digest(encoding);
  }

  return {
    ...traits,

    verify(check) {
      const { message, now } = check;
      const claim = format.read(requireHeader(message, header, 'bad_signature'));
      if (claim.signatures.length === 0) throw new Refusal('bad_signature', `the ${header[0]} header is malformed`);
      const time = timestamp?.header
        ? requireHeader(message, timestamp.header, 'bad_or_missing_timestamp')
        : (claim.timestamp ?? '');
      if (timestamp) requireFresh(clock.read(time), now, timestamp.toleranceSeconds);
      const expected = compute(check, time);
      if (!claim.signatures.some((given) => same(encoding === 'hex' ? given.toLowerCase() : given, expected))) {
        throw new Refusal('bad_signature', 'the signature does not match: another secret, or a changed body');
      }
    },

    sign(check) {
      const time = clock.write(check.now);
      const message = timestamp?.header ? withHeader(check.message, timestamp.header[0], time) : check.message;
      return withHeader(message, header[0], format.write(compute({ ...check, message }, time), time));
    },
  };
}
