import { describe, expect, test } from 'vitest';
import { search, toIds } from '../support/runtime.js';
import { indexed, indexedTexts, marked } from '../support/search.js';

const TEXTS = [
  'Green tea from the high hills',
  'Tea towel, green',
  'Leather boots',
  'Rubber boots',
  'Boots for a very long winter walk.\n\nTheir lining is of the softest leather.',
  'A cup of tea',
  'A cup for tea',
  'A 27" screen, rated to -40',
];
const ROWS = TEXTS.map((text, id) => ({ id, text, odd: id % 2 }));
const SPEC = { metadata: ['odd'], chunking: { maxTokens: 14, overlapTokens: 0 } };

const ask = async (runtime, question, options) =>
  toIds(await search(runtime, question, { operators: true, ...options })).sort();

describe.each([
  ['the standard analysis', {}],
  ["SurrealDB's analysis", { store: { fullText: { filters: ['lowercase', 'snowball'] } } }],
  ['n-grams', { store: { fullText: { filters: ['lowercase', 'edgengram(3,4)'] } } }],
  ['the indexes alone', { search: { exactScanLimit: 1 } }],
])('with %s', (_, spec) => {
  test('quotes demand a phrase and a minus excludes a document, in every mode', async () => {
    const runtime = await indexed(ROWS, { ...SPEC, ...spec });
    for (const mode of ['keyword', 'vector', 'hybrid'])
      for (const exact of [false, true]) {
        const options = { mode, exact };
        expect(await ask(runtime, '"green tea"', options), mode).toEqual(['0']);
        expect(await ask(runtime, 'boots “cup of tea”', options), mode).toEqual(['5']);
        expect(await ask(runtime, '"tea" "green"', options), mode).toEqual(['0', '1']);
        expect(await ask(runtime, '"tea" -"green tea"', { ...options, filter: { odd: 0 } }), mode).toEqual([
          '6',
        ]);
        expect(await ask(runtime, '"tea hills"', options), mode).toEqual([]);
        const rest = mode === 'keyword' ? ['3'] : ['0', '1', '3', '5', '6', '7'];
        expect(await ask(runtime, 'boots -leather', options), mode).toEqual(rest);
      }
  });
});

test('without operators, quotes and a minus are punctuation', async () => {
  const runtime = await indexedTexts(TEXTS);
  expect(await search(runtime, '"green tea" -leather')).toEqual(await search(runtime, 'green tea leather'));
});

test('an inch mark, a lone quote and a hyphen are no operators', async () => {
  const runtime = await indexedTexts(TEXTS);
  for (const question of ['27" screen 30" ', '"screen', 'screen - rated', 'flat-screen', 'screen "" --rated'])
    expect(await ask(runtime, question), question).toEqual(['7']);
});

test('what is excluded is neither embedded nor marked', async () => {
  const runtime = await indexed(ROWS, SPEC);
  expect(await marked(runtime, '"cup of tea" -towel', { operators: true })).toEqual(['cup of tea']);
  expect(runtime.provider.texts.at(-1).trim()).toBe('cup of tea');
});

test('a question of exclusions alone, or of too many operators, is refused', async () => {
  const runtime = await indexedTexts(TEXTS);
  await expect(ask(runtime, '-leather')).rejects.toThrow('nothing to search for');
  await expect(ask(runtime, `boots${' -a'.repeat(33)}`)).rejects.toThrow('more than 32');
  await expect(ask(runtime, `"${'a '.repeat(101)}"`)).rejects.toThrow('more than 100 words');
});

test('hits are found behind more excluded matches than the budget', async () => {
  const texts = Array.from({ length: 300 }, (_, n) => (n % 100 === 99 ? 'rubber boots' : 'leather boots'));
  const runtime = await indexedTexts(texts, { search: { keywordBudget: 10 } });
  expect(await ask(runtime, 'boots -leather')).toEqual(['199', '299', '99']);
});

test('a phrase stays within a sentence, which a wrapped line or an abbreviation does not end', async () => {
  const runtime = await indexedTexts(['It is green. Tea too', 'green\n\ntea', 'some green\ntea', 'Dr. Who']);
  expect(await ask(runtime, '"green tea"')).toEqual(['2']);
  expect(await ask(runtime, '"green. Tea too"')).toEqual(['0']);
  expect(await ask(runtime, '"dr who"')).toEqual(['3']);
});

test('a version or a code with a sign is not another with the same digits', async () => {
  const runtime = await indexedTexts([
    'node 1.10.1',
    'node 11.0.1',
    'node 1101',
    'case S24+',
    'a blue case S24',
  ]);
  expect(await ask(runtime, '"1.10.1"')).toEqual(['0']);
  expect(await ask(runtime, 'node -1.10.1')).toEqual(['1', '2']);
  expect(await ask(runtime, 'case -S24+')).toEqual(['4']);
  expect(toIds(await search(runtime, 'S24'))).toEqual(['4', '3']);
});

test('a phrase that is too short for the n-grams is found', async () => {
  const runtime = await indexedTexts(['tv stand', 'lamp stand'], {
    store: { fullText: { filters: ['ngram(3,4)'] } },
  });
  expect(await ask(runtime, '"tv" stand')).toEqual(['0']);
});
