/** A seeded source of random values (sfc32). Each `stream` of a seed is independent of the others. */
export function createRandom(seed, stream = 0) {
  let [a, b, c, d] = [0x9e3779b9, stream, seed, 1];
  const word = () => {
    const sum = (a + b + d++) | 0;
    a = b ^ (b >>> 9);
    b = (c + (c << 3)) | 0;
    c = (((c << 21) | (c >>> 11)) + sum) | 0;
    return sum >>> 0;
  };
  for (let round = 0; round < 20; round += 1) word();
  const next = () => word() / 2 ** 32;
  const int = (least, most) => least + Math.floor(next() * (most - least + 1));
  const hex = () => word().toString(16).padStart(8, '0');
  return {
    next,
    int,
    chance: (share) => next() < share,
    pick: (list) => list[int(0, list.length - 1)],
    /** Every order of magnitude is equally likely. */
    logInt: (least, most) => Math.floor(least * ((most + 1) / least) ** next()),
    bytes(length) {
      const bytes = Buffer.allocUnsafe(length);
      for (let at = 0; at < length; at += 1) bytes[at] = word();
      return bytes;
    },
    uuid() {
      const [second, third] = [hex(), hex()];
      return `${hex()}-${second.slice(0, 4)}-4${second.slice(5)}-8${third.slice(1, 4)}-${third.slice(4)}${hex()}`;
    },
  };
}
