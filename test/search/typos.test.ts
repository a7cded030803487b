import { expect, test } from 'vitest';
import { parseSearchRequest } from '../../src/search/request.js';
import { plain } from '../support/messages.js';
import { take, toIds } from '../support/runtime.js';
import { indexed, indexedTexts } from '../support/search.js';

const TEXTS = ['Waterproof jackets', 'Kettle RX-4000 by ACME', 'Order 123456', 'Палатка', 'Sandals', 'Sand'];

async function ask(runtime, query: string, options = {}) {
  const { hits, corrections = [] } = await runtime.searcher.search(parseSearchRequest({ query, ...options }));
  return [toIds(hits), ...corrections.map(({ typed, searched }) => `${typed} > ${searched}`)];
}

test.each([{}, { filters: ['lowercase', 'snowball'] }])(
  'with %j, a word that no chunk has is corrected, and the answer says so',
  async (fullText) => {
    const runtime = await indexedTexts(TEXTS, { store: { fullText } });
    expect(await ask(runtime, 'Watreproof jakets')).toEqual([
      ['0'],
      'Watreproof > waterproof',
      'jakets > jackets',
    ]);
    expect(await ask(runtime, 'vaterprof')).toEqual([['0'], 'vaterprof > waterproof']);
    expect(await ask(runtime, 'палтка')).toEqual([['3'], 'палтка > палатка']);
    expect(await ask(runtime, 'sandels')).toEqual([['4'], 'sandels > sandals']);
  },
);

test('codes, numbers, short words, quoted words and known words are left alone', async () => {
  const runtime = await indexedTexts(TEXTS);
  for (const query of [
    '123457',
    '4001',
    'ACNE',
    'kettel9',
    'kettel.js',
    'snd',
    'sinds',
    'kattel',
    'voterprov',
  ])
    expect(await ask(runtime, query), query).toEqual([[]]);
  expect(await ask(runtime, '"kettel"', { operators: true })).toEqual([[]]);
  expect(await ask(runtime, 'kettel', { typos: false })).toEqual([[]]);
  expect(await ask(runtime, 'sand')).toEqual([['5']]);
});

test('a correction follows the index at once, and names no word from outside the filter', async () => {
  const rows = [
    { id: 1, text: 'confidential merger', tenant: 'a' },
    { id: 2, text: 'kettle', tenant: 'b' },
  ];
  const runtime = await indexed(rows, { metadata: ['tenant'], embedding: { provider: 'none' } });
  for (const query of ['mergre', 'konfidental']) {
    expect((await ask(runtime, query, { filter: { tenant: 'a' } }))[0]).toEqual(['1']);
    expect(await ask(runtime, query, { filter: { tenant: 'b' } })).toEqual([[]]);
  }
  await take(runtime, [plain({ id: 1, __deleted: true }), plain({ id: 3, text: 'mergre thermometer' })]);
  expect(await ask(runtime, 'mergre')).toEqual([['3']]);
  expect(await ask(runtime, 'konfidental')).toEqual([[]]);
  expect(await ask(runtime, 'termometre')).toEqual([['3'], 'termometre > thermometer']);
});
