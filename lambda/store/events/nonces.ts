import type { Key, Table } from '../../aws/table.js';
import { digestOf } from '../../model/ids.js';
import { unixSeconds } from '../../model/time.js';
import { ABSENT_OR_EXPIRED } from '../layout.js';

export interface NonceClaim {
  readonly route: string;
  readonly nonce: string;
  /** When the nonce can be forgotten. */
  readonly until: number;
  /** Until the nonce is marked as used, another request with the same fingerprint shares the claim. */
  readonly fingerprint: string;
  readonly eventId: string;
}

/** `eventId` is that of the first request that claimed the nonce. */
export type ClaimResult = { readonly kind: 'claimed'; readonly eventId: string } | { readonly kind: 'replay' };

interface NonceItem extends Key, Pick<NonceClaim, 'fingerprint' | 'eventId'> {
  /** The nonce has been used. */
  readonly complete?: boolean;
}

/** The first request that a signature came with. */
export interface SignatureUse {
  readonly route: string;
  readonly bodyDigest: string;
}

const keyOf = ({ route, nonce }: NonceClaim): Key => ({ pk: `nonce#${digestOf(route, nonce)}`, sk: '-' });

/** verifier/nonce.ts has the protocol. */
export class NonceStore {
  constructor(private readonly table: Table) {}

  async claim(claim: NonceClaim): Promise<ClaimResult> {
    const { fingerprint, eventId, until } = claim;
    const item = { ...keyOf(claim), fingerprint, eventId, expiresAt: unixSeconds(until) };
    if (await this.table.put(item, { when: ABSENT_OR_EXPIRED, values: { now: unixSeconds(this.table.runtime.now()) } }))
      return { kind: 'claimed', eventId };
    const first = await this.table.get<NonceItem>(keyOf(claim));
    return first && !first.complete && first.fingerprint === fingerprint
      ? { kind: 'claimed', eventId: first.eventId }
      : { kind: 'replay' };
  }

  /** Remembers a signature's first use until `until`, for all routes, and returns that use. See verifier/binding.ts. */
  async bind(signature: Buffer, until: number, use: SignatureUse): Promise<SignatureUse> {
    const key = { pk: `signature#${digestOf(signature)}`, sk: '-' };
    const unused = { when: ABSENT_OR_EXPIRED, values: { now: unixSeconds(this.table.runtime.now()) } };
    if (await this.table.put({ ...key, ...use, expiresAt: unixSeconds(until) }, unused)) return use;
    return (await this.table.get<Key & SignatureUse>(key)) ?? use;
  }

  async release(claim: NonceClaim): Promise<void> {
    await this.table.update(keyOf(claim), 'SET #expiresAt = :past', {
      values: { past: unixSeconds(this.table.runtime.now()) - 60 },
    });
  }

  async markUsed(claim: NonceClaim): Promise<void> {
    await this.table.update(keyOf(claim), 'SET #complete = :yes', {
      when: 'attribute_exists(pk)',
      values: { yes: true },
    });
  }
}
