import { digestOf } from '../model/ids.js';
import { unixSeconds } from '../model/time.js';
import { type Key, type Table, VACANT } from './table.js';

export interface NonceClaim {
  readonly route: string;
  readonly nonce: string;
  readonly until: number;
  /** A digest of the request, and the event that it is to become. */
  readonly fingerprint: string;
  readonly eventId: string;
}

interface NonceItem extends Key, Pick<NonceClaim, 'fingerprint' | 'eventId'> {
  readonly complete?: boolean;
}

const keyOf = ({ route, nonce }: NonceClaim): Key => ({ pk: `nonce#${digestOf(route, nonce)}`, sk: '-' });

export class NonceStore {
  constructor(private readonly table: Table) {}

  /**
   * The event id to store under, or undefined for a replay. The identical request gets the first one's id for as long
   * as that acceptance is incomplete, so a sender that got a 503 can send it again.
   */
  async claim(claim: NonceClaim): Promise<string | undefined> {
    const { fingerprint, eventId, until } = claim;
    const item = { ...keyOf(claim), fingerprint, eventId, expiresAt: unixSeconds(until) };
    if (await this.table.put(item, { when: VACANT, values: { now: unixSeconds(Date.now()) } })) return eventId;
    const first = await this.table.get<NonceItem>(keyOf(claim));
    return first && !first.complete && first.fingerprint === fingerprint ? first.eventId : undefined;
  }

  async release(claim: NonceClaim): Promise<void> {
    await this.table.update(keyOf(claim), 'SET #expiresAt = :past', { values: { past: unixSeconds(Date.now()) - 60 } });
  }

  async complete(claim: NonceClaim): Promise<void> {
    await this.table.update(keyOf(claim), 'SET #complete = :yes', {
      when: 'attribute_exists(pk)',
      values: { yes: true },
    });
  }
}
