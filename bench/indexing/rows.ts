import { createRandom } from '../../test/support/random.js';

const ROW_CHARACTERS = 800;
const VOCABULARY = 30_000;
const COMMON =
  `the of and to a in is that for it with as was on be by at this are from or an which but not have has
  were can all their more one when will also into than other these its may between each after over only`.split(
    /\s+/,
  );
const ONSETS = 'b c d f g h l m n p r s t v w br ch cl gr pl pr sh st th tr'.split(' ');
const RIMES = 'a e i o u an ar en er el in ir ol on or um ea ou'.split(' ');
const ENDINGS = ['', '', '', '', 's', 'ed', 'ing', 'ly', 't', 'd'];

/** By rank. Rarer words are longer. */
const words = (() => {
  const { pick, below } = createRandom(0);
  const found = new Set(COMMON);
  while (found.size < VOCABULARY) {
    const length = found.size < 400 ? 1 + below(2) : 2 + below(2);
    found.add(Array.from({ length }, () => pick(ONSETS) + pick(RIMES)).join('') + pick(ENDINGS));
  }
  return [...found];
})();

/** Sentences whose words follow Zipf's law, the same for the same seed. */
export function generateProse(seed: number, opening = '') {
  const { below } = createRandom(seed);
  // A rank that is uniform on a log scale has a frequency inverse to it.
  const word = () => words[Math.floor((VOCABULARY + 1) ** (below(2 ** 30) / 2 ** 30)) - 1];
  let text = opening;
  while (text.length < ROW_CHARACTERS) {
    const sentence = Array.from({ length: 8 + below(18) }, word).join(' ');
    text += `${sentence[0].toUpperCase()}${sentence.slice(1)}. `;
  }
  return `${text.slice(0, ROW_CHARACTERS - 1)}.`;
}

export const generateRows = (count: number, firstId = 1) =>
  Array.from({ length: count }, (_, at) => ({
    id: firstId + at,
    body: generateProse(firstId + at),
    stock: 100,
  }));
