import fc from 'fast-check';
import { expect, test } from 'vitest';
import { mayClaim, slotLimitFor } from '../../lambda/model/delivery/fair-share.js';

const ALONE = { hasCallerRoute: false, hasOtherRoute: false };

/** `a:caller` is a sync caller of the route `a`, and `a` is one of its deliveries. */
const usersIn = (text) =>
  text
    .split(' ')
    .filter(Boolean)
    .map((user) => ({ routeTag: user.split(':')[0], kind: user.split(':')[1] ?? 'delivery' }));

function whoMayTake(holding, waiting, { claim = '', slow = '', quickTag, ...neighbours } = {}) {
  const slowTags = new Map(usersIn(slow).map(({ routeTag }) => [routeTag, 0]));
  const usage = { holders: usersIn(holding), claim: usersIn(claim)[0], slowTags, quickTag };
  const mayTake = (user) =>
    slotLimitFor(usersIn(user)[0], usage, 4, { ...ALONE, ...neighbours }) > usage.holders.length;
  return waiting.split(' ').filter(mayTake).join(' ');
}

test.each([
  ['anyone, if there is no claim', 'a a b', 'a b c', {}, 'a b c'],
  ['the route that has claimed it', 'a a b', 'a b', { claim: 'b' }, 'b'],
  ['the claim, and not another route that holds as few', 'a a a', 'b c', { claim: 'b' }, 'b'],
  ['a route that holds fewer than the claim does, too', 'a a b', 'a b c', { claim: 'b' }, 'b c'],
  ["a caller before its own route's backlog", 'a a a', 'a a:caller', { claim: 'a:caller' }, 'a:caller'],
  ['a caller, even before a route that holds none', 'a:caller b b', 'a:caller c', { claim: 'a:caller' }, 'a:caller'],
  ['a delivery, if callers hold all the others', 'a:caller a:caller a:caller', 'a:caller b', { claim: 'b' }, 'b'],
  ['any route but a slow one, just after a quick call', 'a a b', 'a b c d q', { slow: 'a b c', quickTag: 'q' }, 'd q'],
  ['a slow route too, if a quick one has a slot', 'a a q', 'a q', { slow: 'a', quickTag: 'q' }, 'a q'],
  ['a slow route, if no quick one is active', 'a a a', 'a', { slow: 'a' }, 'a'],
  ["a quick route before a slow one's claim", 'a a a', 'b c q', { slow: 'a b c', claim: 'b' }, 'b q'],
  ['a caller, if the destination has any', 'a b c', 'a d e:caller', { hasCallerRoute: true }, 'e:caller'],
  ['anyone, if a caller has a slot already', 'a a b:caller', 'a', { hasCallerRoute: true }, 'a'],
  [
    "another route, if one route's executions have the rest",
    'a:execution a:execution a:execution',
    'a:execution b',
    { hasOtherRoute: true },
    'b',
  ],
  [
    'an execution, if its route has the destination to itself',
    'a:execution a:execution a:execution',
    'a:execution',
    {},
    'a:execution',
  ],
])('the last free slot goes to %s', (_, holding, waiting, options, winners) => {
  expect(whoMayTake(holding, waiting, options)).toBe(winners);
});

test.each([
  ['a a a a', 'b', true],
  ['a a a b', 'b', true],
  ['a a b b', 'b', false],
  ['a a a a', 'a', false],
  ['a a a a', 'a:caller', true],
])('while the slots are held by %s, that %s may claim the next is %s', (holding, user, expected) => {
  expect(mayClaim(usersIn(user)[0], { holders: usersIn(holding) }, 4)).toBe(expected);
});

test('nobody is offered more than the cap, and a claim never keeps a slot from everyone', () => {
  const user = fc.record({ routeTag: fc.constantFrom('a', 'b', 'c'), kind: fc.constantFrom('caller', 'delivery') });
  const property = fc.property(fc.array(user), user, user, fc.nat(3), (holders, claim, other, free) => {
    const [usage, cap] = [{ holders, claim }, Math.max(1, holders.length + free)];
    expect(slotLimitFor(other, usage, cap, ALONE)).toBeLessThanOrEqual(cap);
    expect(slotLimitFor(other, usage, cap, ALONE)).toBeGreaterThanOrEqual(cap - 1);
    expect(slotLimitFor(claim, usage, cap, ALONE)).toBe(cap);
  });
  fc.assert(property, { seed: 1, numRuns: 1000 });
});

test.each([1, 2, 3, 4])('with %i slots, those that are left free never shut a slow route out', (cap) => {
  const usage = { holders: [], slowTags: new Map([['a', 0]]), quickTag: 'q' };
  const limit = slotLimitFor(usersIn('a')[0], usage, cap, { hasCallerRoute: true, hasOtherRoute: true });
  expect(limit).toBe(Math.max(1, cap - 2));
});
