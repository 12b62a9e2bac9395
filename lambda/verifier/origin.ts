import { isIP } from 'node:net';
import { inRanges } from '../model/addresses.js';
import { type InboundRequest, soleValue, valuesOf } from '../model/request.js';
import type { Settings, TrustedProxy } from '../model/settings.js';

function senderAddress(request: InboundRequest, hops: number): string {
  const chain = valuesOf(request.headers, 'x-forwarded-for').flatMap((value) =>
    value.split(',').map((entry) => entry.trim()),
  );
  // API Gateway ends the list with its own peer, which is the first trusted hop.
  if (chain.at(-1) === request.ip) chain.pop();
  const address = hops > 0 ? chain.at(-hops)?.replace(/^\[(.*)\](:\d+)?$|^([\d.]+):\d+$/, '$1$3') : undefined;
  return address && isIP(address) ? address : request.ip;
}

function proxiedSubject(
  { headers }: InboundRequest,
  { subjectHeader, verifiedHeader }: TrustedProxy,
): string | undefined {
  const verified = !verifiedHeader || /^(success|true)$/i.test(soleValue(headers, verifiedHeader.toLowerCase()) ?? '');
  return subjectHeader && verified ? soleValue(headers, subjectHeader.toLowerCase()) : undefined;
}

/** Who really sent a request. Headers count only if a trusted proxy is configured, and the request came through it. */
export function withOrigin(request: InboundRequest, { trustedProxy: proxy }: Settings): InboundRequest {
  if (!proxy) return request;
  // Nor may n8n be shown a subject that nothing here has vouched for.
  const own = [proxy.subjectHeader, proxy.verifiedHeader].map((name) => name?.toLowerCase());
  const headers = request.headers.filter(([name]) => !own.includes(name));
  if (proxy.ips && !inRanges(request.ip, proxy.ips)) return { ...request, headers };
  const certificateSubject = proxy.subjectHeader ? proxiedSubject(request, proxy) : request.certificateSubject;
  return { ...request, headers, ip: senderAddress(request, proxy.hops), certificateSubject };
}
