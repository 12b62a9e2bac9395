import { Refusal } from '../model/refusal.js';
import type { InboundRequest } from '../model/request.js';
import type { Route } from '../model/route.js';
import type { Check, Provider } from './provider.js';
import { providerOf } from './registry.js';

/** Gives a secret's value, or throws. */
export type SecretSource = (name: string) => Promise<string>;

/** Proof that a request passed its route's checks. The store takes nothing else, and only `of` can make one. */
export class Verified {
  private constructor(
    readonly route: Route,
    readonly request: InboundRequest,
    readonly provider: Provider,
    private readonly check: Check,
  ) {}

  static async of(route: Route, request: InboundRequest, secretOf: SecretSource): Promise<Verified> {
    const provider = providerOf(route.provider);
    if (!route.secret) throw new Refusal('unavailable', 'the route names no secret');
    const check = { message: request, scheme: route, secret: await secretOf(route.secret), now: request.receivedAt };
    await provider.verify(check);
    return new Verified(route, request, provider, check);
  }

  get credentialHeaders(): readonly string[] {
    return this.provider.credentialHeaders?.(this.route) ?? [];
  }

  handshake(): ReturnType<NonNullable<Provider['handshake']>> {
    return this.provider.handshake?.(this.check);
  }
}
