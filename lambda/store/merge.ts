import { together } from '../model/parallel.js';
import type { Key } from './table.js';

/** Reads several partitions, each in the order of its sort key, as if they were one. */
export async function* merged<Item extends Key>(
  sources: readonly AsyncIterator<Item, void>[],
  first: 'oldest' | 'newest',
): AsyncGenerator<Item, void> {
  const heads = await together(sources.map(async (source) => ({ source, item: (await source.next()).value })));
  for (;;) {
    let best: (typeof heads)[number] | undefined;
    for (const head of heads) {
      if (head.item && (!best?.item || head.item.sk < best.item.sk === (first === 'oldest'))) best = head;
    }
    if (!best?.item) return;
    yield best.item;
    best.item = (await best.source.next()).value;
  }
}
