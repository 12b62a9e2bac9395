import type { Reply } from '../model/reply.js';
import type { Message } from '../model/request.js';
import type { Scheme } from '../model/route.js';

/** Reads one fact from a request. */
export type Fact = (message: Message) => string | undefined;

export interface Check {
  readonly message: Message;
  readonly scheme: Scheme;
  /** One value of the scheme's secret. During a rotation the check is run with each. */
  readonly secret: string;
  readonly now: number;
}

/** What is true of a sender's requests, however they are authenticated. */
export interface Traits {
  /** A typical body, and the unsigned headers that go with it, for `n8n-gate send`. */
  readonly sample?: (id: string, now: number) => { readonly body: unknown; readonly headers?: Record<string, string> };
  /** The methods that a route takes unless it says otherwise. POST alone if absent. */
  readonly methods?: readonly string[];
  /** An id that stays the same on a retry and differs between events. Without one, a retry is a new event. */
  readonly eventId?: Fact;
  readonly type?: Fact;
  readonly channel?: Fact;
  /** Answers a verified set-up request, which is then not forwarded. */
  readonly handshake?: (check: Check) => Reply | undefined;
}

export interface Provider extends Traits {
  /** Returns if the request is genuine, and otherwise throws a Refusal. */
  verify(check: Check): void | Promise<void>;
  /** The request as this sender would send it. */
  sign(check: Check): Message | Promise<Message>;
  /** Headers that would let their reader pass for the sender. They are neither stored nor forwarded. */
  credentialHeaders?(scheme: Scheme): readonly string[];
}
