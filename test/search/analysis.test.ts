import fc from 'fast-check';
import { expect, test } from 'vitest';
import { storeSchema } from '../../src/api/spec/store.js';
import { StandardAnalyzer } from '../../src/search/analysis/standard-analyzer.js';
import { analyze } from '../../src/store/search/keyword-terms.js';
import { runs } from '../support/fuzz.js';
import { search, toIds } from '../support/runtime.js';
import { indexedTexts, marked } from '../support/search.js';

/** A text's word, and another form of it as it is typed without accents. */
const TYPED = {
  none: ['Zürich', 'zurich'],
  arabic: ['الْكُتُب', 'كتب'],
  danish: ['bøgerne', 'boger'],
  dutch: ['ideeën', 'ideeen'],
  english: ['cafés', 'cafe'],
  french: ['aimées', 'aime'],
  german: ['Häusern', 'haeuser'],
  greek: ['δρόμοι', 'ΔΡΟΜΟΣ'],
  hungarian: ['házakból', 'hazrol'],
  italian: ['parlerò', 'parlera'],
  norwegian: ['båtene', 'baater'],
  portuguese: ['informações', 'informacao'],
  romanian: ['pădurile', 'padurii'],
  russian: ['ёлками', 'елка'],
  spanish: ['informaciones', 'informacion'],
  swedish: ['båtarna', 'batar'],
  tamil: ['புத்தகங்கள்', 'புத்தகம்'],
  turkish: ['IŞIKLARI', 'isigi'],
};

test('every language finds a word without its accents and in another form', async () => {
  expect(Object.keys(TYPED)).toEqual(storeSchema.shape.fullText.unwrap().shape.language.unwrap().options);
  const unmatched = [];
  for (const [language, pair] of Object.entries(TYPED)) {
    const analyzer = await StandardAnalyzer.load(language);
    const [written, typed] = (await analyzer.analyze(pair)).map(({ words }) => words[0]);
    if (!analyzer.expand(typed).some((term) => written.terms.includes(term))) unmatched.push(language);
  }
  expect(unmatched).toEqual([]);
});

test('the stored terms of a text are those of analysis version 1', async () => {
  const analyzer = await StandardAnalyzer.load('english');
  const text = 'Résumés: running C++ on KT-R4820DW v1.2.3, Wi-Fi at 3.5 m²\n\n登山靴 น้ำ';
  expect(analyzer.toIndexText(text)).toMatchInlineSnapshot(
    `"U2mdfd4e957ee57 U2m6b9b0ae43d19 U2m4fafa9c10efd U2m1605171d5fc5 U1pktU19r4820dw ktr4820dw U17ktr U17ktr4820 U17r4820 U17r4820dw U174820dw U1pv1U1a2U1a3 v123 U1p1U1a2U1a3 123 U17v1 U17v12 U1712 U17123 U1723 U1pwiU19fi wifi U1p3U1a5 U1pm2 m2 resume resum run c U1pcU17U17 on kt r 4820 dw v 1 2 3 wi fi at 5 m 登山 登 山靴 山 靴 นU2tlU2tpา"`,
  );
});

test('SurrealDB keeps each stored term whole', async () => {
  const { store } = await indexedTexts([]);
  const analyzer = await StandardAnalyzer.load('english');
  const unit = fc.oneof(
    fc.constantFrom(...'aZ19 -.+#@/\n\u0301\u200dßİ½Ⅳ㎏ー登กำ்้ｶﾞ한𠮷🥾'),
    fc.string({ unit: 'binary', maxLength: 1 }),
  );
  const texts = fc.sample(fc.string({ unit, maxLength: 20 }), { ...runs(1), numRuns: 400 });
  const stored = texts.map((text) => analyzer.toIndexText(text));
  const cut = await analyze(store, store.tables.wordAnalyzer(1), stored);
  expect(cut.map((terms) => terms.join(' '))).toEqual(stored);
});

test('any text is found by itself as a phrase, with highlights that lie within it', async () => {
  const unit = fc.constantFrom(..."abZ19 -.+#@/_,'\n\u0301é登山のกำ้한𠮷🥾");
  const texts = fc.sample(fc.string({ unit, minLength: 3, maxLength: 14 }), { ...runs(1), numRuns: 60 });
  const runtime = await indexedTexts(texts);
  for (const [id, text] of texts.entries()) {
    if (!/[\p{L}\p{N}]/u.test(text)) continue;
    const hits = await search(runtime, `"${text}"`, { operators: true, highlight: true, limit: 100 });
    expect(toIds(hits), text).toContain(`${id}`);
    for (const hit of hits) {
      const edges = hit.highlights.flatMap(({ start, end }) => [start, end]);
      expect(edges, text).toEqual([...new Set(edges)].sort((a, b) => a - b));
      expect(edges.at(-1), text).toBeLessThanOrEqual(Array.from(hit.text).length);
    }
  }
});

test.each([
  ['🥾 Cafe\u0301 ﬁlter', 'café filter', ['Cafe\u0301', 'ﬁlter']],
  ['𝒳 the ＲＸ－４０ and RX-400', 'rx40', ['ＲＸ－４０', 'RX']],
  ['Laser KT-R4820DW', 'r4820', ['R4820']],
  ['Use C++ or .NET, not C.', 'c++ .net', ['C++', '.NET', 'C']],
  ['Free Wi-Fi', 'wifi', ['Wi-Fi']],
  ['𠮷这双靴子适合雨天登山', '雨天登山', ['雨天登山']],
  ['가벼운 등산화를', '등산화', ['등산화']],
  ['รองเท้ากันน้ำ', 'น้ำ', ['น้ำ']],
  ['A waterproof couch', 'waterprof sofa', ['waterproof', 'couch']],
])('in %s, the question %s marks what it found', async (text, question, expected) => {
  const runtime = await indexedTexts([text], { search: { synonyms: [['sofa', 'couch']] } });
  expect(await marked(runtime, question)).toEqual(expected);
});

test('a decimal is not the number without its point, and characters apart are not a word', async () => {
  const runtime = await indexedTexts(['Weighs 3.5 kg', 'Costs 12.50', '先登。山很高']);
  for (const question of ['35', '1250']) expect(await search(runtime, question)).toEqual([]);
  expect(await search(runtime, '"登山"', { operators: true })).toEqual([]);
});

test('words together rank above the same words apart, however long the text, but not across a sentence', async () => {
  const long = `${'Many other words come first. '.repeat(20)}Green tea.`;
  const runtime = await indexedTexts(['tea, tea, tea and green, green', 'It is green. Tea too', long]);
  expect(toIds(await search(runtime, 'green tea'))).toEqual(['2', '0', '1']);
});

test('an exact code is found among more matches of its parts than the budget', async () => {
  const others = Array.from({ length: 200 }, (_, n) => `RX ${n % 2 ? 'set' : 'kit'} 40`);
  const runtime = await indexedTexts([...others, 'A long text that ends with RX-40'], {
    search: { keywordBudget: 10 },
  });
  expect((await search(runtime, 'RX-40'))[0].id).toBe('200');
});

test.each([
  ['US plug', 'A travel adapter with a US plug', 'EU plug'],
  ['can opener', 'A steel tin can opener', 'Bottle opener'],
  [
    'Dr. Oak boots',
    'Dr. Oak boots: black leather with a yellow seam',
    'Dr. Oak boots laces: for Dr. Oak boots',
  ],
  ['1.5L', 'A 1.5 L bottle', '15L bin'],
  ['35mm', 'A roll of 35 mm film', '3.5mm jack'],
  ['v1.12', 'The notes of 1.12', 'v11.2 notes'],
  ['v1.10.1', 'The notes of 1.10.1', 'v11.0.1 notes'],
  ['1299', 'It costs $1,299.00', 'It costs 299'],
  ['5550100199', 'Call +1 (555) 010-0199', 'Call 555'],
  ['+15550100199', 'Call +1 (555) 010-0199', 'Call 1'],
])('%s finds "%s" before "%s"', async (question, right, other) => {
  expect((await search(await indexedTexts([other, right]), question))[0].id).toBe('1');
});
