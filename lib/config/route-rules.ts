// What a route must satisfy beyond the shape of each key.
import { PROVIDERS } from '../../lambda/providers/registry.js';
import { type Problem, quote, suggest } from './problems.js';
import type { ParsedRoute } from './route-schema.js';

/** What a route is judged against. */
export interface Surroundings {
  readonly destinations: readonly string[];
  /** The secrets that the forwarder holds, and that the verifier may therefore not read. */
  readonly outboundSecrets: readonly string[];
}

export function* routeProblems(route: Partial<ParsedRoute>, surroundings: Surroundings): Generator<Problem> {
  const provider = PROVIDERS.get(route.provider ?? '');
  if (provider && !route.secret) {
    yield {
      path: ['secret'],
      message: `${route.provider} needs a secret. Add its name, such as "secret: ${route.provider}-hook".`,
    };
  }
  if (provider && route.header && route.provider !== 'api-key') {
    yield {
      path: ['header'],
      message: `${route.provider} has its own headers, so ${quote(route.header)} would be ignored. Remove the key.`,
    };
  }
  if (route.secret && surroundings.outboundSecrets.includes(route.secret)) {
    const message = `${quote(route.secret)} is also used towards n8n, so a sender could pass for the gateway. Give the route a secret of its own.`;
    yield { path: ['secret'], message };
  }
  for (const [index, { destination, path }] of (route.to ?? []).entries()) {
    if (destination !== undefined && !surroundings.destinations.includes(destination)) {
      const message = `${quote(destination)} is not a destination. ${suggest(destination, surroundings.destinations)}`;
      yield { path: ['to', index, 'destination'], message };
    }
    if (/^\/(webhook|form)-test\//.test(path)) {
      const message = `${quote(path)} works only while n8n's editor is listening. For production, use ${path.replace('-test/', '/')}.`;
      yield { path: ['to', index, 'path'], message, warning: true };
    }
  }
}
