import { generateProse } from '../indexing/rows.js';

export const COUNTS = { large: 200, long: 2, usual: 3000 };
/** Only the large rows and the long ones have these words. */
export const WORDS = { large: 'attachment', long: 'handbook' };

const LARGE_BYTES = 600_000;
const ATTACHMENT = 'x'.repeat(LARGE_BYTES);

export const usualRow = (id: number) => ({ id, body: generateProse(id), stock: id % 10 });

/** Its bulk is stored, and not indexed. */
export const largeRow = (id: number) => ({
  id,
  body: generateProse(id, `${WORDS.large} `),
  stock: 0,
  file: ATTACHMENT,
});

/** Its bulk is text, in hundreds of chunks. */
function longRow(id: number) {
  const paragraphs = Array.from({ length: LARGE_BYTES / 800 }, (_, at) =>
    generateProse(id * 10_000 + at, `${WORDS.long} `),
  );
  return { id, body: paragraphs.join('\n\n'), stock: 0 };
}

/** The large rows come first, so that every scan meets them. */
export function* allRows() {
  let id = 0;
  for (const [count, make] of [
    [COUNTS.large, largeRow],
    [COUNTS.long, longRow],
    [COUNTS.usual, usualRow],
  ] as const)
    for (let at = 0; at < count; at++) yield make(++id);
}
