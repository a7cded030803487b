const WORDS = `boot stove lamp rope tent kettle map knife jacket paddle river ridge winter granite
  dry warm light folding steel woollen café größe naïve 山道 keeps carries lasts packs holds weighs`.split(
  /\s+/,
);
export const CATEGORIES = ['footwear', 'camping', 'climbing', null];
const KEYS = 150;
const HOT_KEYS = 3;

export const pickWords = (random, length: number) =>
  Array.from({ length }, () => random.pick(WORDS)).join(' ');

/** So many statements, as `{ text, values }`, for a table that starts empty. Each changes at least one row. */
export function generateWrites(random, count: number) {
  const words = (length: number) => pickWords(random, length);
  const paragraphs = (length: number) => Array.from({ length }, () => `${words(90)}.`).join('\n\n');
  // Five paragraphs are TOASTed, and make several chunks.
  const body = () => random.pick([() => null, () => words(12), () => paragraphs(5), () => paragraphs(6)])();

  let live = [];
  let free = Array.from({ length: KEYS }, (_, n) => n + 1);
  let unused = KEYS + 1;
  const take = (keys, index: number) => keys.splice(index, 1)[0];
  // Keys that were just freed come first, so that they are used again soon.
  const freeKey = () => take(free, random.below(Math.min(free.length, 4))) ?? unused++;
  const liveIndex = () => random.below(random.chance(0.5) ? Math.min(HOT_KEYS, live.length) : live.length);
  const update = (set: string, value) => [`UPDATE items SET ${set} WHERE id = $1`, live[liveIndex()], value];

  function insert() {
    live.push(freeKey());
    const values = [live.at(-1), words(3), body(), random.pick(CATEGORIES), random.below(100)];
    return ['INSERT INTO items VALUES ($1, $2, $3, $4, $5)', ...values];
  }
  function remove(rows: number) {
    const keys = live.splice(liveIndex(), rows);
    free.unshift(...keys);
    return ['DELETE FROM items WHERE id = ANY($1)', keys];
  }
  function move(keepsBody: boolean) {
    const index = liveIndex();
    const [from, to] = [live[index], freeKey()];
    live[index] = to;
    // The old key alone has the TOASTed body, so it is not used again: see docs/architecture.md.
    if (keepsBody) return ['UPDATE items SET id = $2 WHERE id = $1', from, to];
    free.unshift(from);
    return ['UPDATE items SET id = $2, body = $3 WHERE id = $1', from, to, body()];
  }
  function truncate() {
    [live, free] = [[], [...live, ...free]];
    return ['TRUNCATE items'];
  }

  const weighted = [
    [28, insert],
    [18, () => update('title = $2', words(3))],
    [12, () => update('stock = stock + 1, category = $2', random.pick(CATEGORIES))],
    [8, () => update('body = $2', body())],
    [8, () => update("body = concat_ws(E'\\n\\n', body, $2::text)", paragraphs(1))],
    [3, () => ['UPDATE items SET stock = stock + 1 WHERE id = ANY($1)', random.shuffled(live).slice(0, 10)]],
    [8, () => remove(1)],
    [1, () => remove(5)],
    [6, () => move(true)],
    [3, () => move(false)],
  ].flatMap(([weight, write]) => new Array(weight).fill(write));
  // Early, since it wipes out the evidence of whatever went wrong before it.
  const truncateAt = random.chance(0.3) ? random.below(count / 2) : -1;

  return Array.from({ length: count }, (_, index) => {
    const write = live.length === 0 ? insert : index === truncateAt ? truncate : random.pick(weighted);
    const [text, ...values] = write();
    return { text, values };
  });
}
