import fc from 'fast-check';
import { expect, test } from 'vitest';
import { estimateTokens, estimatingTokenizer } from '../../../src/embedding/tokenizer.js';
import { chunkText } from '../../../src/indexing/documents/chunk.js';
import { createRandom } from '../../support/random.js';

const chunk = (text, maxTokens, overlapTokens = 0) =>
  chunkText(text, { version: 1, maxTokens, overlapTokens }, estimatingTokenizer);
const WORDS =
  'river stone carries under the old bridge slowly while morning light falls across a quiet field'.split(' ');

function generateParagraphs(random, count) {
  const sentence = () =>
    `The ${Array.from({ length: 5 + random.below(15) }, () => random.pick(WORDS)).join(' ')}.`;
  return Array.from({ length: count }, () => Array.from({ length: 1 + random.below(6) }, sentence).join(' '));
}

test('short text is one chunk, and none is none', () => {
  expect(chunk('Boots\n\nDry feet.', 400)).toEqual(['Boots\n\nDry feet.']);
  expect(chunk(' \n ', 400)).toEqual([]);
});

test('any text fits the limit and loses nothing', () => {
  const piece = fc.oneof(
    fc.string({ unit: 'grapheme', maxLength: 30 }),
    fc.constantFrom('. ', '\n\n', '。', ' ', 'x'.repeat(300)),
  );
  fc.assert(
    fc.property(
      fc.array(piece, { maxLength: 60, size: 'max' }),
      fc.integer({ min: 20, max: 80 }),
      (pieces, max) => {
        const text = pieces.join('');
        expect(chunk(text, max).join('').replace(/\s/g, '')).toBe(text.replace(/\s/g, ''));
        for (const part of chunk(text, max, Math.floor(max / 4))) {
          expect(estimateTokens(part)).toBeLessThanOrEqual(max);
          expect(part.isWellFormed()).toBe(true);
        }
      },
    ),
    { seed: 7, numRuns: 300 },
  );
});

test.each([
  ['English', (n) => `Sentence number ${n} is about e.g. boots. `, /boots\.$/],
  ['Japanese', (n) => `これは${n}番目の「文」で、少し長いです。`, /。$/],
  ['Hindi', (n) => `यह वाक्य संख्या ${n} है। `, /।$/],
  ['Arabic', (n) => `هل هذه الجملة رقم ${n}؟ `, /؟$/],
  ['small letters only', (n) => `the flow over plate ${n} was measured . `, / \.$/],
])('%s is cut after sentences', (_, sentence, ending) => {
  const chunks = chunk(Array.from({ length: 80 }, (_, n) => sentence(n)).join(''), 70, 10);
  expect(chunks.length).toBeGreaterThan(5);
  for (const part of chunks) expect(part).toMatch(ending);
});

test('text with no breaks is cut between whole characters', () => {
  for (const part of chunk('👩‍👩‍👧'.repeat(100), 40)) expect(part).toMatch(/^(👩‍👩‍👧)+$/u);
});

test("the model's limit holds where the manifest asks for more", () => {
  for (const part of chunk('語'.repeat(30_000), 30_000)) expect(Buffer.byteLength(part)).toBeLessThan(8192);
});

test('paragraphs that fit stay whole, and a title stays with its text', () => {
  const paragraphs = generateParagraphs(createRandom(1), 40);
  const chunks = chunk(['A title', ...paragraphs].join('\n\n'), 400);
  expect(chunks.flatMap((part) => part.split('\n\n'))).toEqual(['A title', ...paragraphs]);
  expect(chunks[0]).not.toBe('A title');
});

test('a chunk begins with the last sentences of the one before', () => {
  const chunks = chunk(Array.from({ length: 60 }, (_, n) => `Sentence ${n} ends here.`).join(' '), 60, 10);
  expect(chunks.length).toBeGreaterThan(5);
  chunks.slice(1).forEach((part, index) => expect(chunks[index].endsWith(/^.*?\./.exec(part)[0])).toBe(true));
});

test('an edit changes only the chunks near it', () => {
  const changed = [];
  for (let seed = 0; seed < 200; seed++) {
    const random = createRandom(seed);
    const paragraphs = generateParagraphs(random, 120);
    const before = new Set(chunk(paragraphs.join('\n\n'), 200, 20));
    const at = random.below(paragraphs.length);
    const edited = paragraphs.with(
      at,
      random.shuffled([paragraphs[at], ...generateParagraphs(random, 1)]).join(' '),
    );
    expect(before.size).toBeGreaterThan(50);
    changed.push(chunk(edited.join('\n\n'), 200, 20).filter((part) => !before.has(part)).length);
  }
  expect(Math.max(...changed)).toBeLessThanOrEqual(7);
  expect(changed.reduce((sum, count) => sum + count) / changed.length).toBeLessThan(3);
});
