import fc from 'fast-check';
import { expect, onTestFinished, test, vi } from 'vitest';
import { storeSchema } from '../../src/api/spec/store.js';
import { loadStopWords } from '../../src/search/analysis/stop-words.js';
import { StoreAnalyzer } from '../../src/search/analysis/store-analyzer.js';
import { ChunkCache } from '../../src/search/cache/chunk-cache.js';
import { KeywordSearch } from '../../src/search/keyword/keyword-search.js';
import * as candidates from '../../src/store/search/find-keyword-candidates.js';
import { analyze } from '../../src/store/search/keyword-terms.js';
import { until } from '../rig/system.js';
import { plain } from '../support/messages.js';
import { toIds, search, take } from '../support/runtime.js';
import { indexedTexts, marked } from '../support/search.js';

const setUp = (texts: string[], fullText = {}, spec = {}) =>
  indexedTexts(texts, { store: { fullText }, ...spec });

test.each([
  [['blank']],
  [['class', 'punct']],
  [['class']],
  [['punct']],
  [['camel']],
  [['camel', 'class', 'punct']],
])("our words are SurrealDB's, with %j", async (tokenizers) => {
  const runtime = await setUp([], { tokenizers });
  const analyzer = new StoreAnalyzer(runtime.store, (await runtime.state()).serving);
  const text = fc.string({ unit: fc.constantFrom(...'abAB19 -.,_éÉßж北٣🥾—’\n\u0301'), maxLength: 12 });
  const texts = fc.sample(text, { numRuns: 300, seed: 1 });
  const words = (terms: string[]) => terms.filter((term) => /[\p{L}\p{N}]/u.test(term));
  const theirs = await analyze(runtime.store, runtime.store.tables.analyzer(1), texts);
  const ours = (await analyzer.analyze(texts)).map((one) => one.words.flatMap(({ terms }) => terms));
  expect(texts.map((one, at) => [one, words(ours[at])])).toEqual(
    texts.map((one, at) => [one, words(theirs[at])]),
  );
});

test('a word with quotes in it stays a word', async () => {
  const word = String.raw`o'\'";--neil`;
  const runtime = await setUp([`Mr ${word}`, 'neil'], { tokenizers: ['blank'], language: 'none' });
  expect(toIds(await search(runtime, word))).toEqual(['0']);
});

test('highlights count code points, through stems and accents', async () => {
  const runtime = await setUp(['🥾🥾 İ 𝒳 Running to the Café, then ran; runs.']);
  expect(await marked(runtime, 'the cafe run')).toEqual(['Running', 'Café', 'runs']);
});

test('n-grams find and mark parts of words', async () => {
  const inner = await setUp(['🥾 Wasserdichte Stiefel', 'Ein Zelt'], {
    filters: ['lowercase', 'ascii', 'ngram(3,4)'],
  });
  expect(await marked(inner, 'dicht')).toEqual(['dicht']);
  const edge = await setUp(['A Crème pot', 'Ice cream'], {
    filters: ['lowercase', 'ascii', 'edgengram(2,8)'],
  });
  expect(await marked(edge, 'crem')).toEqual(['Crèm']);
  expect(await search(edge, 'eam')).toEqual([]);
});

test.each([
  ['english', 'Where is the tent?', ['The thing is where the other is', 'tents']],
  ['german', 'Wo ist das Zelt?', ['Das ist wo das andere ist', 'Zelte']],
  ['french', "Où est l'eau ?", ["Où est l'autre", 'eaux']],
  ['russian', 'Где же эта палатка?', ['Где же он', 'палатки']],
])('a question in %s is searched without its stop words', async (language, question, texts) => {
  expect(toIds(await search(await setUp(texts, { language }), question))).toEqual(['1']);
});

test('every language has stop words, and a question of nothing else keeps them', async () => {
  const and = {
    arabic: 'في',
    danish: 'og',
    dutch: 'en',
    english: 'and',
    french: 'et',
    german: 'und',
    greek: 'και',
    hungarian: 'és',
    italian: 'e',
    norwegian: 'og',
    portuguese: 'e',
    romanian: 'și',
    russian: 'и',
    spanish: 'y',
    swedish: 'och',
    tamil: 'மற்றும்',
    turkish: 've',
  };
  for (const language of storeSchema.shape.fullText
    .unwrap()
    .shape.language.unwrap()
    .options.filter((one) => one !== 'none'))
    expect((await loadStopWords(language, undefined))(and[language]), language).toBe(true);
  expect(toIds(await search(await setUp(['To be or not to be', 'tents']), 'to be'))).toEqual(['0']);
});

test('a word that most rows have still ranks them', async () => {
  const runtime = await setUp(['lamp of old brass and glass', 'lamp lamp', 'lamp oil']);
  expect(toIds(await search(runtime, 'lamp'))).toEqual(['1', '2', '0']);
});

test('over its budget, a search still finds the best, and as many as were asked for', async () => {
  const texts = Array.from({ length: 300 }, (_, n) =>
    ['lamp', n % 3 ? 'x' : 'brass', n % 5 ? 'x' : 'small', n % 7 ? 'x' : 'green'].join(' '),
  );
  const runtime = await setUp(texts, {}, { search: { keywordBudget: 20 } });
  const question = 'a small green brass lamp';
  expect(await search(runtime, question, { limit: 3 })).toEqual(
    await search(runtime, question, { limit: 3, exact: true }),
  );
  expect(toIds(await search(runtime, question, { limit: 3 }))).toEqual(['0', '105', '210']);
  expect(await search(runtime, 'lamp', { limit: 250 })).toHaveLength(250);
});

test('one word finds the same within its budget, and as many as were asked for beyond it', async () => {
  const texts = Array.from({ length: 60 }, (_, n) => `lamp ${n % 6 ? 'x' : 'brass'} ${'y '.repeat(n)}`);
  const runtime = await setUp(texts, {}, { search: { keywordBudget: 20 } });
  const exact = await search(runtime, 'brass', { exact: true });
  expect(toIds(exact)).toEqual(['0', '6', '12', '18', '24', '30', '36', '42', '48', '54']);
  expect(await search(runtime, 'brass')).toEqual(exact);
  expect(await search(runtime, 'lamp', { limit: 40 })).toHaveLength(40);
  expect(await search(runtime, 'absent')).toEqual([]);
});

test('one word with exactly as many matches as the budget is looked up once', async () => {
  const runtime = await setUp(Array(20).fill('lamp'), {}, { search: { keywordBudget: 20 } });
  await search(runtime, 'lamp');
  const lookUp = vi.spyOn(candidates, 'probeChunks');
  onTestFinished(() => lookUp.mockRestore());
  expect(await search(runtime, 'lamp', { limit: 20 })).toHaveLength(20);
  expect(lookUp).toHaveBeenCalledOnce();
});

test("a large index's statistics are renewed behind a question, and not given once they are old", async () => {
  const runtime = await setUp(Array.from({ length: 1001 }, () => 'lamp'));
  const { statistics } = await KeywordSearch.create({
    store: runtime.store,
    generation: (await runtime.state()).serving,
    spec: runtime.pipeline.spec.search,
    cache: { entries: new ChunkCache(2 ** 20), owner: Symbol() },
  });
  const chunks = async () => (await statistics.corpus()).chunks;
  const add = (id) => take(runtime, [plain({ id, text: 'lamp' }, id)]);
  // The clock stands still, so that measuring takes no time.
  vi.useFakeTimers({ toFake: ['Date'] });
  onTestFinished(() => void vi.useRealTimers());

  expect(await chunks()).toBe(1001);
  await add(2000);
  vi.setSystemTime(Date.now() + 11_000);
  expect(await chunks()).toBe(1001);
  await until('the new statistics', async () => (await chunks()) === 1002);
  await add(2001);
  vi.setSystemTime(Date.now() + 21_000);
  expect(await chunks()).toBe(1003);
});
