import { UUID } from '../model/ids.js';
import type { Settings } from '../model/settings.js';
import { isN8nPrefix } from '../model/target-path.js';

/** What a path asks for. Nothing is decoded or normalised. */
export interface Address {
  readonly route: string;
  /** The rest of the path. On a proxy route, it is n8n's. */
  readonly rest: string;
}

export function addressOf(path: string, settings: Settings): Address {
  const [, first = '', rest = ''] = /^\/([^/]*)(.*)$/s.exec(path) ?? [];
  if (settings.proxy && isN8nPrefix(first)) return { route: settings.proxy.route, rest: path };
  return { route: first, rest };
}

export function isWebhook({ rest }: Address): boolean {
  return rest === '/webhook' || rest === '/webhook/';
}

export interface JobAddress {
  /** Absent if it could be no job's id. */
  readonly id?: string;
  readonly resultOnly: boolean;
}

export function jobAt({ rest }: Address): JobAddress | undefined {
  const [, id, result] = /^\/jobs\/([^/]+)(\/result)?$/.exec(rest) ?? [];
  return id === undefined ? undefined : { id: UUID.test(id) ? id : undefined, resultOnly: result !== undefined };
}
