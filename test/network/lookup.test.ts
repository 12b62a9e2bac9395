import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { guardedLookup } from '../../lambda/network/lookup.js';

const lookUp = (addresses, options = { all: true }) =>
  promisify(
    guardedLookup(async () => addresses.map((address) => ({ address, family: address.includes(':') ? 6 : 4 }))),
  )('n8n.internal', options);

test.each([
  ['169.254.169.254'],
  ['10.0.0.5', '169.254.170.2'],
  ['::ffff:169.254.169.254'],
  ['fd00:ec2::254'],
  ['fe80::1%eth0'],
])('a name that resolves to %s is refused before any connection', async (...addresses) => {
  await expect(lookUp(addresses)).rejects.toThrow(/link-local or metadata/);
});

test('a private address is passed on, in either form that Node asks for', async () => {
  expect(await lookUp(['10.0.0.5'])).toEqual([{ address: '10.0.0.5', family: 4 }]);
  expect(await lookUp(['10.0.0.5'], {})).toBe('10.0.0.5');
});
