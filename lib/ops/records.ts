import type { Drop, Rejection } from '../../lambda/model/records.js';
import type { Span } from '../../lambda/store/listing.js';
import { collect } from '../../lambda/store/table.js';
import { iso } from './deliveries.js';
import type { Installation } from './installation.js';

export type Shown<Entry> = Omit<Entry, 'at'> & { readonly id: string; readonly at: string };

export async function listRejections({ store }: Installation, span: Span, limit: number): Promise<Shown<Rejection>[]> {
  return (await collect(store.rejections.read(span), limit)).map((entry) => ({ ...entry, at: iso(entry.at) }));
}

export async function listDrops(
  { store }: Installation,
  span: Span,
  limit: number,
): Promise<(Shown<Drop> & { state: 'dropped'; attempts: 0 })[]> {
  return (await collect(store.drops.read(span), limit)).map((entry) => ({
    ...entry,
    at: iso(entry.at),
    state: 'dropped',
    attempts: 0,
  }));
}
