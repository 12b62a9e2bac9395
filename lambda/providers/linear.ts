import { CLOCKS, requireFresh } from './evidence.js';
import { field, header } from './facts.js';
import { hmacProvider } from './hmac-engine.js';
import type { Provider } from './provider.js';

const signed = hmacProvider({
  signature: { header: ['linear-signature'], encoding: 'hex' },
  signedText: ({ body }) => [body],
  options: ['toleranceSeconds'],
  eventId: header('linear-delivery'),
  type: header('linear-event'),
  sample: (id, now) => ({
    headers: { 'linear-delivery': id, 'linear-event': 'Issue' },
    body: { action: 'create', type: 'Issue', webhookTimestamp: now },
  }),
});

/** The time is in the body, so it is read only once the signature holds. */
export const linear: Provider = {
  ...signed,
  async verify(check) {
    await signed.verify(check);
    requireFresh(
      CLOCKS.milliseconds.read(field('webhookTimestamp')(check.message) ?? ''),
      check.now,
      check.scheme.toleranceSeconds ?? 60,
    );
    return undefined;
  },
};
