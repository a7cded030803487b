import { createRandom } from '../../test/support/random.js';

export const DIMENSION = 384;
/** The rows that each filter passes, of a thousand. */
const SHARES = { '0.1%': 1, '1%': 10, '5%': 50, '20%': 200, '50%': 500 };

/** For each share, a filter on a number, a text and a list, with the same test in plain code. */
export const FILTERS = Object.entries(SHARES).flatMap(([share, below]) => [
  { share, type: 'number', filter: { lot: { lt: below } }, passes: ({ lot }) => lot < below },
  {
    share,
    type: 'text',
    filter: { shelf: `shelf ${share}` },
    passes: ({ shelf }) => shelf === `shelf ${share}`,
  },
  {
    share,
    type: 'list',
    filter: { tags: { contains: `tag ${share}` } },
    passes: ({ tags }) => tags.includes(`tag ${share}`),
  },
]);

/** The chunks of an indexed collection, each with its vector and its document's key. */
export async function readSeeds({ runtime: { store } }) {
  const [texts, vectors] = await store.db.query(
    `SELECT text, document.key AS source FROM ${store.tables.text(1)}; SELECT VALUE embedding FROM ${store.tables.vector(1)}`,
  );
  return texts.map((seed, at) => ({ ...seed, vector: vectors[at] }));
}

/**
 * A large collection of one topic, grown from a small one without embedding it all. A row takes the sentences of
 * two chunks by turns, and its vector is theirs mixed, with noise. `source` is the document that it has most of.
 */
export function growCorpus(seeds, count: number) {
  const random = createRandom(1);
  const share = () => random.below(10_000) / 10_000;
  return Array.from({ length: count }, (_, id) => {
    const [a, b, weight] = [random.pick(seeds), random.pick(seeds), 0.5 + share() / 2];
    const pick = (text: string, part: number) => text.split(/(?<=\.) /).filter(() => share() < part);
    const text = [`${id}`, ...pick(a.text, weight), ...pick(b.text, 1 - weight)]
      .join(' ')
      .slice(0, 1000)
      .trim();
    const vector = a.vector.map((value, at) =>
      Math.fround(weight * value + (1 - weight) * b.vector[at] + (share() - 0.5) * 0.04),
    );
    return { id, text, vector, source: a.source, lot: random.below(1000) };
  }).map((row) => ({ ...row, ...drawLabels(random) }));
}

function drawLabels(random) {
  let left = random.below(1000);
  const [shelf = 'other'] = Object.entries(SHARES).find(([, rows]) => (left -= rows) < 0) ?? [];
  const tags = Object.keys(SHARES).filter((share) => random.below(1000) < SHARES[share]);
  return { shelf: `shelf ${shelf}`, tags: ['stock', ...tags.map((share) => `tag ${share}`)] };
}

/** Gives the function that makes more questions, each new: the start of one of the collection's, and the end of another. */
export function createQuestionMixer(texts: string[], embed: (text: string) => Promise<number[]>) {
  const random = createRandom(2);
  const used = new Set(texts);
  return async (count: number) => {
    const questions = [];
    while (questions.length < count) {
      const [first, second] = [random.pick(texts).split(' '), random.pick(texts).split(' ')];
      const text = [...first.slice(0, first.length >> 1), ...second.slice(second.length >> 1)].join(' ');
      if (!used.has(text)) questions.push({ text, vector: await embed(text) });
      used.add(text);
    }
    return questions;
  };
}
