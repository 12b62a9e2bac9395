import { generateKeyPairSync } from 'node:crypto';
import { SignJWT } from 'jose';
import { startReceiver } from './receiver.js';

export function rsaKey(kid) {
  const { privateKey, publicKey } = generateKeyPairSync('rsa', { modulusLength: 2048 });
  return { kid, privateKey, publicKey, jwk: { ...publicKey.export({ format: 'jwk' }), kid, alg: 'RS256', use: 'sig' } };
}

export function tokenOf(key, claims, at = Date.now()) {
  const issued = Math.floor(at / 1000);
  return new SignJWT({ iat: issued, exp: issued + 3600, ...claims })
    .setProtectedHeader({ alg: 'RS256', kid: key.kid })
    .sign(key.privateKey);
}

/** Serves the public halves of `keys`, as it is at the time, at any path. */
export function startKeyServer(keys) {
  return startReceiver({ '*': () => ({ body: JSON.stringify({ keys: keys.map(({ jwk }) => jwk) }) }) });
}
