import { createRandom } from '../../test/support/random.js';

/**
 * A large collection of one topic, grown from a small one without embedding it all. A row takes the sentences of
 * two chunks by turns, and its vector is theirs mixed, with noise.
 */
export async function growCorpus({ runtime: { store } }, count: number) {
  const [texts, vectors] = await store.db.query(
    `SELECT VALUE text FROM ${store.tables.text(1)}; SELECT VALUE embedding FROM ${store.tables.vector(1)}`,
  );
  const random = createRandom(1);
  const share = () => random.below(10_000) / 10_000;
  const vectorsByText = new Map();
  const rows = Array.from({ length: count }, (_, id) => {
    const [a, b, weight] = [random.below(texts.length), random.below(texts.length), 0.5 + share() / 2];
    const pick = (text: string, part: number) => text.split(/(?<=\.) /).filter(() => share() < part);
    const text = [`${id}`, ...pick(texts[a], weight), ...pick(texts[b], 1 - weight)]
      .join(' ')
      .slice(0, 1000)
      .trim();
    vectorsByText.set(
      text,
      vectors[a].map((value, at) => weight * value + (1 - weight) * vectors[b][at] + (share() - 0.5) * 0.04),
    );
    return { id, text, lot: random.below(1000) };
  });
  return { rows, vectorsByText };
}
