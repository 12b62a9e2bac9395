import { bodyOf, soleValue } from '../model/request.js';
import type { Fact } from './provider.js';

/** The first of these headers that is present. */
export function header(...names: readonly string[]): Fact {
  return ({ headers }) => soleValue(headers, ...names);
}

/** The first of these dotted paths that the body has a string, number or boolean at. */
export function field(...paths: readonly string[]): Fact {
  return (message) => paths.map((path) => bodyOf(message).text(...path.split('.'))).find((text) => text !== undefined);
}
