// Rewrites a configuration so that two which mean the same are equal. The schema has already expanded the short forms.
// This fills in the defaults that the functions and constructs apply later, and sorts the lists whose order is not used.
import ipaddr from 'ipaddr.js';
import { BURST_DEFAULTS, burstRuleOf } from '../../../../lambda/model/burst/burst.js';
import { defaultForwarders } from '../../../../lambda/model/deployment/function-budget.js';
import { DEFAULT_MAX_HEADER_BYTES } from '../../../../lambda/model/n8n/request-head.js';
import { type Condition, partsOf } from '../../../../lambda/model/routing/conditions.js';
import { DEFAULT_ENDPOINTS } from '../../../../lambda/model/routing/endpoints.js';
import { KEY_SET_DEFAULTS, type RouteSpec, type Scheme } from '../../../../lambda/model/routing/route.js';
import {
  needsNonce,
  nonceHeaderOf,
  templateOf,
  timeSourceOf,
} from '../../../../lambda/providers/generic/hmac-options.js';
import { providerOf } from '../../../../lambda/providers/registry.js';
import type { GatewayConfig } from '../../../config/config.js';
import { DEFAULT_FLOOD_LIMIT, DEFAULT_THROTTLE, DEFAULT_VPC_CIDR } from '../../../config/deploy/aws-schema.js';
import { isMapping, type Mapping } from '../../../config/tree.js';
import type { Versions } from './change.js';

/** The keys below these are the user's own, so they are compared as they were written. */
const FREE_FORM = ['claims', 'rules', 'tags', 'secrets'];
/** The keys below these are names, and so can be the same as any key of the schema. */
const BY_NAME = ['routes', 'destinations', 'owners'];
/** The order of these lists can matter. A subnet's place in its list chooses its route table. */
const ORDERED = ['to', 'subnetIds', 'routeTableIds'];
const ADDRESS_LIST = /^(ips|allowIps|denyIps|exemptIps|n8nCidrs)$/;
const HEADER_NAME = /^header$|Header$|^redactHeaders$/;

/** These keywords of a JSON Schema do not affect what it accepts. */
const ANNOTATION = /^(title|description|\$comment|examples|default|deprecated|readOnly|writeOnly)$/;
const HOLDS_SCHEMAS =
  /^(items|prefixItems|(additional|unevaluated)(Items|Properties)|contains|propertyNames|not|if|then|else|(all|any|one)Of)$/;
const HOLDS_SCHEMAS_BY_NAME = /^(properties|patternProperties|\$defs|definitions|dependentSchemas|dependencies)$/;

const mapValues = <From, To>(
  mapping: Readonly<Record<string, From>>,
  convert: (value: From, key: string) => To,
): Record<string, To> => Object.fromEntries(Object.entries(mapping).map(([key, value]) => [key, convert(value, key)]));

function asSet<Item>(items: readonly Item[]): Item[] {
  const byText = new Map(items.map((item) => [JSON.stringify(item), item]));
  return [...byText].sort(([one], [other]) => (one < other ? -1 : 1)).map(([, item]) => item);
}

function canonicalRange(range: string): string {
  const family = range.includes(':') ? ipaddr.IPv6 : ipaddr.IPv4;
  const cidr = range.includes('/') ? range : `${range}/${range.includes(':') ? 128 : 32}`;
  return family.isValidCIDR(cidr) ? `${family.networkAddressFromCIDR(cidr)}/${Number(cidr.split('/')[1])}` : range;
}

/** The selectors keep their order, because it can decide the order of the parameters in the route's URL. */
function canonicalConditions(when: Mapping): Mapping | undefined {
  const selectors = Object.keys(when);
  const entries = selectors.map((selector) => {
    const { equals, prefix } = partsOf(when[selector] as Condition);
    const lowerCase = selector.startsWith('header.') ? selector.toLowerCase() : selector;
    // One header can have two conditions, in two spellings, and both must hold.
    const isAlone = selectors.filter((other) => other.toLowerCase() === lowerCase).length === 1;
    const condition = prefix.length > 0 ? { prefix: asSet(prefix), equals: asSet(equals) } : asSet(equals);
    return [isAlone ? lowerCase : selector, condition];
  });
  return entries.length > 0 ? Object.fromEntries(entries) : undefined;
}

/** Only a keyword can be an annotation. A property's name, and a key inside `const` or `enum`, is not a keyword. */
function canonicalSchema(schema: unknown): unknown {
  if (Array.isArray(schema)) return schema.map(canonicalSchema);
  if (!isMapping(schema)) return schema;
  const keywords = Object.entries(schema).filter(([keyword]) => !ANNOTATION.test(keyword));
  return mapValues(Object.fromEntries(keywords), (value, keyword) => {
    if (HOLDS_SCHEMAS.test(keyword)) return canonicalSchema(value);
    if (HOLDS_SCHEMAS_BY_NAME.test(keyword) && isMapping(value)) return mapValues(value, canonicalSchema);
    return ['required', 'enum', 'type'].includes(keyword) && Array.isArray(value) ? asSet(value) : value;
  });
}

function canonicalValue(value: unknown, key: string): unknown {
  if (key === 'schema') return canonicalSchema(value);
  if (FREE_FORM.includes(key)) return value;
  if (Array.isArray(value)) {
    const items = value.map((item) => canonicalValue(item, key));
    if (key === 'auth' && items.length === 1) return items[0];
    return ORDERED.includes(key) ? items : asSet(items);
  }
  if (isMapping(value)) {
    if (key === 'when') return canonicalConditions(value);
    const converted = mapValues(value, (inner, name) => canonicalValue(inner, BY_NAME.includes(key) ? '' : name));
    return Object.fromEntries(Object.entries(converted).filter(([, inner]) => inner !== undefined));
  }
  if (typeof value !== 'string') return value;
  if (ADDRESS_LIST.test(key)) return canonicalRange(value);
  const isHeaderSelector = ['dedupe', 'orderBy', 'by'].includes(key) && value.startsWith('header.');
  return isHeaderSelector || HEADER_NAME.test(key) ? value.toLowerCase() : value;
}

function withAwsDefaults(aws: GatewayConfig['aws'] = {}): GatewayConfig['aws'] {
  const newVpc = { vpcCidr: DEFAULT_VPC_CIDR, subnetLayout: aws.isolated ? 'isolated' : 'with-nat' } as const;
  return {
    ...(!aws.vpcId && newVpc),
    isolated: false,
    createEndpoints: true,
    deletionProtection: true,
    logRetentionDays: 30,
    invocationLogs: false,
    dashboard: true,
    ...aws,
    throttle: { ...DEFAULT_THROTTLE, ...aws.throttle },
    firewall: { floodLimitPerMinute: DEFAULT_FLOOD_LIMIT, reputation: true, logs: false, rules: [], ...aws.firewall },
  };
}

/** A default that follows another key is left out, so that a change to that key is shown once. */
const unlessDefault = <Value>(value: Value, fallback: Value): Value | undefined =>
  value === fallback ? undefined : value;

export function canonicalGateway({ $schema, ...config }: GatewayConfig): GatewayConfig {
  const { aws, limits, destinations } = config;
  const filled = {
    ...config,
    aws: withAwsDefaults(aws),
    limits: { ...limits, forwarders: unlessDefault(limits.forwarders, defaultForwarders(destinations)) },
    destinations: mapValues(destinations, (destination) => ({
      maxHeaderBytes: DEFAULT_MAX_HEADER_BYTES,
      ...destination,
      apiUrl: unlessDefault(destination.apiUrl, destination.url),
      editorUrl: unlessDefault(destination.editorUrl, destination.apiUrl ?? destination.url),
      endpoints: { ...DEFAULT_ENDPOINTS, ...destination.endpoints },
    })),
  };
  return canonicalValue(filled, '') as GatewayConfig;
}

function withHmacDefaults<Keys extends Scheme>(scheme: Keys): Keys {
  return {
    encoding: 'hex',
    keyEncoding: 'text',
    timestampUnit: 'seconds',
    toleranceSeconds: 300,
    ...(scheme.format && { algorithm: 'sha256' }),
    ...scheme,
    signs: scheme.signs === 'extended' ? scheme.signs : templateOf(scheme),
    timestampHeader: timeSourceOf(scheme)?.header,
    nonce: needsNonce(scheme),
    nonceHeader: nonceHeaderOf(scheme),
  };
}

function withSchemeDefaults<Keys extends Scheme>(scheme: Keys): Keys {
  const { options = [], window, isSecretIssued, signatureHeaders, credentialHeaders } = providerOf(scheme.provider);
  const [header] = (signatureHeaders ?? credentialHeaders)?.(scheme) ?? [];
  const isJwt = scheme.provider === 'jwt';
  return {
    // A jwt route that names a header reads the token without "Bearer", so that is not the default.
    ...(options.includes('header') && !isJwt && { header }),
    ...(isJwt && { algorithms: scheme.jwksUrl ? ['ES256', 'RS256'] : ['HS256'] }),
    ...(window && !window.retrySeconds && { toleranceSeconds: window.toleranceSeconds }),
    ...(scheme.provider === 'hmac' ? withHmacDefaults(scheme) : scheme),
    secretIssued: isSecretIssued?.(scheme),
    jwks: { ...KEY_SET_DEFAULTS, ...scheme.jwks },
  };
}

function withBurstDefaults(route: RouteSpec): RouteSpec {
  const rule = burstRuleOf(route);
  if (!rule) return route;
  const { kind, ...filled } = rule;
  const maxSeconds = unlessDefault(filled.maxSeconds, filled.seconds * BURST_DEFAULTS.maxSecondsPerSecond);
  return { ...route, [kind]: canonicalValue({ ...route[kind], ...filled, maxSeconds }, kind) };
}

function withRouteDefaults(route: RouteSpec, other: RouteSpec): RouteSpec {
  const { provider, also, dedupe } = route;
  const isSameProvider = provider === other.provider;
  return {
    disabled: false,
    answerProbes: false,
    waitFor: 'response',
    ...(route.mode === 'proxy' && other.mode === 'proxy' && { deadlineSeconds: 25 }),
    ...(isSameProvider ? withSchemeDefaults(route) : route),
    also: also && also.provider === other.also?.provider ? withSchemeDefaults(also) : also,
    dedupe: isSameProvider && !providerOf(provider).eventId ? (dedupe ?? false) : dedupe,
  };
}

/**
 * Fills in the defaults of two versions of a route from canonical gateways. A provider's defaults are filled in only if
 * both versions have that provider. Otherwise each of them would be listed as a change.
 */
export function comparableRoutes({ before, after }: Versions<RouteSpec>): Versions<RouteSpec> {
  return {
    before: withBurstDefaults(withRouteDefaults(before, after)),
    after: withBurstDefaults(withRouteDefaults(after, before)),
  };
}
