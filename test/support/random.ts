/** A seeded generator (a 32-bit counter through an integer mixer), so that a failure can be repeated. */
export function createRandom(seed: number) {
  let counter = Math.imul(seed + 1, 0x9e3779b1);
  function next() {
    let x = (counter = (counter + 0x9e3779b9) | 0);
    x = Math.imul(x ^ (x >>> 16), 0x21f0aaad);
    x = Math.imul(x ^ (x >>> 15), 0x735a2d97);
    return ((x ^ (x >>> 15)) >>> 0) / 2 ** 32;
  }
  const below = (limit: number) => Math.floor(next() * limit);
  const pick = (items) => items[below(items.length)];
  const shuffled = (items) =>
    items
      .map((item) => [next(), item])
      .sort(([a], [b]) => a - b)
      .map(([, item]) => item);
  return {
    below,
    pick,
    shuffled,
    chance: (probability: number) => next() < probability,
    /** In any order, with about a third of the items twice. */
    scrambled: (items) => shuffled([...items, ...items.filter(() => next() < 0.3)]),
  };
}
