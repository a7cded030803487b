import { expect, test } from 'vitest';
import { parseJson } from '../../src/common/json.js';
import { parseSearchRequest } from '../../src/search/request.js';
import { toVector } from '../rig/embedding-server.js';
import { plain } from '../support/messages.js';
import { toIds, search, take } from '../support/runtime.js';
import { indexed } from '../support/search.js';

const ROWS = [
  { id: 1, text: 'waterproof leather boots', price: 129.9, kind: 'shoes', sold: '2026-01-05T10:00:00.5Z' },
  { id: 2, text: 'rubber boots', price: 20, kind: 'shoes', sold: '2026-01-05T10:00:00Z' },
  { id: 3, text: 'gas stove?', price: null, kind: 'cooking' },
  { id: 4, text: 'wool socks', price: 1e20, kind: null },
  { id: 5, text: 'a tent for two', price: 'ask' },
];

const setUp = (rows = ROWS, spec = {}) => indexed(rows, { metadata: ['price', 'kind', 'sold'], ...spec });

test('the three modes answer a question in plain words', async () => {
  const runtime = await setUp();
  const question = 'Which boots are waterproof?';
  expect(toIds(await search(runtime, question, { mode: 'keyword' }))).toEqual(['1', '2']);
  expect(toIds(await search(runtime, question, { mode: 'vector', limit: 2 }))).toEqual(['1', '2']);
  const [first, second, third] = await search(runtime, question, { feedback: false });
  expect(first).toEqual({
    id: '1',
    score: 2 / 61,
    similarity: (await search(runtime, question, { mode: 'vector' }))[0].score,
    keywordScore: (await search(runtime, question, { mode: 'keyword' }))[0].score,
    text: ROWS[0].text,
    metadata: { price: 129.9, kind: 'shoes', sold: ROWS[0].sold },
  });
  expect([second.score, third.score]).toEqual([2 / 62, 1 / 63]);
});

test('a deleted or changed row is not found by its old text', async () => {
  const runtime = await setUp();
  await take(runtime, [plain({ id: 1, __deleted: true }), plain({ id: 2, text: 'sandals' })]);
  for (const mode of ['keyword', 'vector', 'hybrid']) {
    const texts = (await search(runtime, 'boots sandals', { mode })).map(({ text }) => text);
    expect(texts.filter((text) => /boots|sandals/.test(text))).toEqual(['sandals']);
  }
});

test('a long document is one hit, and leaves room for the others', async () => {
  const long = { id: 0, text: Array.from({ length: 60 }, (_, n) => `Boots boots boots ${n}.`).join('\n\n') };
  const runtime = await setUp([long, ...ROWS], { chunking: { maxTokens: 10 } });
  for (const mode of ['keyword', 'vector'])
    expect(toIds(await search(runtime, 'boots', { mode, limit: 3 })).sort()).toEqual(['0', '1', '2']);
});

test('filters compare numbers and times as such', async () => {
  const runtime = await setUp();
  const cases = {
    '{"price": {"lt": 100}}': ['2'],
    '{"price": {"gte": 20, "lte": 129.9}, "kind": "shoes"}': ['1', '2'],
    '{"price": {"gt": 99999999999999999999}}': ['4'],
    '{"kind": {"in": ["cooking", "none"]}}': ['3'],
    '{"kind": {"ne": "shoes"}}': ['3', '4', '5'],
    '{"kind": null}': ['4', '5'],
    '{"sold": {"gt": "2026-01-05T11:00:00+01:00"}}': ['1'],
    '{"sold": {"lt": "2026-01-05T10:00:00.25Z"}}': ['2'],
    '{"sold": {"gte": "0000-01-01", "lte": "9999-12-31T23:59:59Z"}}': ['1', '2'],
  };
  for (const [filter, ids] of Object.entries(cases)) {
    for (const mode of ['keyword', 'vector']) {
      const hits = await search(runtime, 'boots stove socks tent', { mode, filter: parseJson(filter) });
      expect(toIds(hits).sort(), `${mode} ${filter}`).toEqual(ids);
    }
  }
});

test('without a provider, hybrid is keyword and vector is refused', async () => {
  const runtime = await setUp(ROWS, { embedding: { provider: 'none' } });
  expect(toIds(await search(runtime, 'socks'))).toEqual(['4']);
  await expect(search(runtime, 'socks', { mode: 'vector' })).rejects.toThrow(
    'spec.embedding.provider is none',
  );
});

test('a long document gives each of its chunks on request', async () => {
  const runtime = await setUp(
    [
      {
        id: 0,
        text: 'Boots for a very long winter walk.\n\nA stove for all the cold evenings.\n\nMore boots than anyone could wear.',
      },
    ],
    { chunking: { maxTokens: 14, overlapTokens: 0 } },
  );
  const hits = await search(runtime, 'boots', { mode: 'keyword', chunks: 'all' });
  expect(hits.map(({ chunk }) => chunk).sort()).toEqual([0, 2]);
  expect(await search(runtime, 'boots', { chunks: 'all' })).toHaveLength(3);
});

test.each(['rrf', 'minmax', 'zscore'])(
  '%s fusion follows its weight, and orders ties by key',
  async (fusion) => {
    const twins = [10, 9, 11].map((id) => ({ id, text: 'a red lamp' }));
    const runtime = await setUp([...twins, ...ROWS]);
    for (const mode of ['hybrid', 'vector', 'keyword'])
      expect(toIds(await search(runtime, 'red lamp', { mode, fusion, limit: 3 }))).toEqual(['9', '10', '11']);
    const first = async (vectorWeight) =>
      (
        await search(runtime, 'socks', {
          fusion,
          vectorWeight,
          feedback: false,
          vector: toVector('gas stove', 256),
        })
      )[0].id;
    expect([await first(0), await first(0.1), await first(0.99), await first(1)]).toEqual([
      '4',
      '4',
      '3',
      '3',
    ]);
  },
);

test("a request can set RRF's k and a threshold", async () => {
  const runtime = await setUp();
  const hits = await search(runtime, 'waterproof boots', { rrfK: 1, minScore: 0.6, feedback: false });
  expect(hits.map(({ score }) => score)).toEqual([2 / 2, 2 / 3]);
});

test("a caller's vector, or a question asked before, costs no embedding", async () => {
  const runtime = await setUp();
  const before = runtime.provider.requests.length;
  expect(
    await search(runtime, undefined, { mode: 'vector', vector: toVector('wool socks', 256), limit: 1 }),
  ).toMatchObject([{ id: '4', score: 1 }]);
  for (const mode of ['vector', 'hybrid']) await search(runtime, 'tent', { mode });
  expect(runtime.provider.requests.length - before).toBe(1);
  await expect(search(runtime, 'a', { vector: [1, 2] })).rejects.toThrow('2 dimensions, not 256');
  await expect(search(runtime, 'a', { vector: Array(256).fill(0) })).rejects.toThrow('zero vector');
});

test('with the provider down, hybrid answers from keywords and says so', async () => {
  const runtime = await setUp();
  runtime.provider.fault = () => ({ status: 500, body: {} });
  expect(await runtime.searcher.search(parseSearchRequest({ query: 'socks' }))).toMatchObject({
    hits: [{ id: '4' }],
    partial: true,
    warnings: [expect.stringContaining('keywords alone')],
  });
});

test('a question does not wait behind indexing that is told to back off', async () => {
  const runtime = await setUp();
  let limited;
  const seen = new Promise((resolve) => (limited = resolve));
  runtime.provider.fault = ([text]) =>
    text === 'sandals'
      ? (limited(), { status: 429, headers: { 'retry-after': '600' }, body: {} })
      : undefined;
  const indexing = take(runtime, [plain({ id: 6, text: 'sandals' })]);
  await seen;
  expect(toIds(await search(runtime, 'socks', { mode: 'vector', limit: 1 }))).toEqual(['4']);
  runtime.deferEmbedding();
  await indexing;
});

test('without its indexes, an answer is right or says that it is partial', async () => {
  const rows = Array.from({ length: 30 }, (_, id) => ({
    id,
    text: `lamp ${id === 29 ? 'brass' : 'plain'}`,
    kind: id % 2,
  }));
  const runtime = await setUp(rows, { search: { keywordBudget: 20, exactScanLimit: 1 } });
  const { db, tables } = runtime.store;
  await db.query(`REMOVE INDEX hnsw ON ${tables.vector(1)}; REMOVE INDEX terms ON ${tables.text(1)}`);
  const ask = (options) =>
    runtime.searcher.search(parseSearchRequest({ query: 'brass', limit: 1, ...options }));
  for (const options of [{ mode: 'vector' }, { filter: { kind: 1 } }, { exact: true }])
    expect(await ask(options)).toEqual({ hits: [expect.objectContaining({ id: '29' })] });
  expect(await ask({ mode: 'keyword' })).toMatchObject({
    partial: true,
    warnings: [expect.stringContaining('being built')],
  });
});
