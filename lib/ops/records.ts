import type { Drop, Rejection } from '../../lambda/model/records.js';
import type { Span } from '../../lambda/store/listing.js';
import { collect } from '../../lambda/store/table.js';
import type { Installation } from './installation.js';

export const iso = (time: number): string => new Date(time).toISOString();

/** A record as the CLI's `--json` and the console show it. */
export type Shown<Entry> = Omit<Entry, 'at'> & { readonly id: string; readonly at: string };

export function shown<Entry extends { readonly id: string; readonly at: number }>(entry: Entry): Shown<Entry> {
  return { ...entry, at: iso(entry.at) };
}

export async function listRejections({ store }: Installation, span: Span, limit: number): Promise<Shown<Rejection>[]> {
  return (await collect(store.rejections.read(span), limit)).map(shown);
}

export async function listDrops(
  { store }: Installation,
  span: Span,
  limit: number,
): Promise<(Shown<Drop> & { state: 'dropped'; attempts: 0 })[]> {
  return (await collect(store.drops.read(span), limit)).map((entry) => ({
    ...shown(entry),
    state: 'dropped',
    attempts: 0,
  }));
}
