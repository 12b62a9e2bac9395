// The backlog index has one partition for each stage of each route's target, so that the scheduler can treat the
// deliveries in a partition alike without reading them. The key is `open#<stage>#<target key>`.
// The deliveries that are `closing` need no call to n8n, and share the partition `open#closing`.
import { type Delivery, type RouteTarget, STAGES, type Stage, targetKeyOf } from '../../model/delivery/delivery.js';
import { UNRECORDED_STAGE } from '../earlier-releases.js';

export interface Partition {
  readonly key: string;
  readonly stage: Stage;
  /** These are absent if the partition holds deliveries of any route. */
  readonly route?: string;
  readonly destination?: string;
  readonly targetKey?: string;
}

export const CLOSING_PARTITION = 'open#closing';

export function partitionKeyOf(delivery: RouteTarget & Pick<Delivery, 'stage'>): string {
  return delivery.stage === 'closing' ? CLOSING_PARTITION : `open#${delivery.stage}#${targetKeyOf(delivery)}`;
}

/** Returns undefined if the key is not that of unfinished deliveries. */
export function partitionOf(key: string): Partition | undefined {
  const [prefix, name, route, destination] = key.split('#');
  if (prefix !== 'open') return undefined;
  const stage = STAGES.find((one) => one === name) ?? UNRECORDED_STAGE;
  return { key, stage, route, destination, targetKey: route && key.slice(`open#${name}#`.length) };
}
