import type { Endpoints } from '../../../lambda/model/routing/endpoints.js';

export interface DestinationApi {
  readonly secret: string;
  /** The base of links to executions. */
  readonly editorUrl: string;
  /** Whether the destination has `auth`, and a `signingSecret`. `doctor` compares these with what a workflow requires. */
  readonly hasAuth: boolean;
  readonly isSigned: boolean;
}

/** A route is validated against these facts about the rest of the gateway. */
export interface RouteContext {
  readonly destinations: readonly string[];
  /** This has only the destinations that set `endpoints`. */
  readonly endpoints?: Readonly<Record<string, Endpoints>>;
  /** The forwarder uses these secrets to call n8n, so the verifier is not allowed to read them. */
  readonly outboundSecrets: readonly string[];
  /** The secrets that each destination names, if it names any. Earlier releases did not record them. */
  readonly destinationSecrets?: Readonly<Record<string, readonly string[]>>;
  /** This has only the destinations that set `apiKeySecret`. */
  readonly apis?: Readonly<Record<string, DestinationApi>>;
  readonly auditSecret?: string;
  /** The names under `owners`, if there are any. */
  readonly owners?: readonly string[];
  /**
   * The firewall's log redacts these headers besides the standard ones. They are in lower case. The list is absent if
   * there is no log.
   */
  readonly redactedHeaders?: readonly string[];
  /** The functions of earlier releases ignore `debounce` and `batch`. */
  readonly hasBursts?: boolean;
}

/** Returns the secrets that are reserved for the gateway's own calls. No route may verify senders with them. */
export function reservedSecrets({ outboundSecrets, auditSecret }: RouteContext): string[] {
  return [...outboundSecrets, ...(auditSecret ? [auditSecret] : [])];
}

/** A target that names no destination goes to the first. */
export function endpointsFor({ destination }: { destination?: string }, context: RouteContext): Endpoints | undefined {
  return context.endpoints?.[destination ?? context.destinations[0] ?? ''];
}
