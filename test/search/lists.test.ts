import { expect, onTestFinished, test, vi } from 'vitest';
import { MAX_MATCHES } from '../../src/search/lists/fields.js';
import { planList } from '../../src/search/lists/plan-list.js';
import { readValues } from '../../src/search/lists/read-values.js';
import { parseSearchRequest } from '../../src/search/request.js';
import * as metadataReads from '../../src/store/search/read-shown-metadata.js';
import { change, plain } from '../support/messages.js';
import { preparedRuntime, take, toIds } from '../support/runtime.js';
import { indexed, served } from '../support/search.js';

const ask = (runtime, request, options = {}) => runtime.searcher.search(parseSearchRequest(request), options);
const find = async (runtime, request) => toIds((await ask(runtime, request)).hits).map(Number);
const range = (count: number) => Array.from({ length: count }, (_, id) => id);
const WORDS = ['oak', 'brass', 'linen', 'glass', 'steel', 'paper', 'clay'];
const lamps = (count: number) =>
  range(count).map((id) => ({
    id,
    text: `${id % 4 ? 'lamp' : 'chair'} ${WORDS[id % 7]} ${`${WORDS[id % 5]} `.repeat(id % 3)}n${id}`,
    price: (id * 37) % 101,
    kind: WORDS[id % 3],
  }));
const SHOP = { metadata: ['price', 'kind'], search: { keywordBudget: 100 } };
const WITHOUT_VECTORS = { embedding: { provider: 'none' } };

function limitMatches(usual: number) {
  const before = MAX_MATCHES.usual;
  MAX_MATCHES.usual = usual;
  onTestFinished(() => void (MAX_MATCHES.usual = before));
}

test('pages neither overlap nor skip, though only the first has facets', async () => {
  const rows = lamps(260);
  const runtime = await indexed(rows, SHOP);
  const lit = rows.filter(({ text }) => /lamp|oak/.test(text));
  for (const [mode, expected] of Object.entries({ keyword: lit, vector: rows, hybrid: rows })) {
    const request = { query: 'oak lamp', mode, limit: 30 };
    const seen = await find(runtime, { ...request, facets: ['kind'] });
    expect(seen).toEqual(await find(runtime, request));
    for (let offset = 30; offset < 300; offset += 30)
      seen.push(...(await find(runtime, { ...request, offset })));
    expect(seen.toSorted((a, b) => a - b)).toEqual(toIds(expected));
  }
});

test('sort and facets cover every keyword match, or say that they do not', async () => {
  const rows = lamps(260);
  const runtime = await indexed(rows, { ...SHOP, ...WITHOUT_VECTORS });
  const request = { query: 'lamp', mode: 'keyword', sort: ['-price'], facets: ['kind'], limit: 5 };
  for (const filter of [undefined, { price: { lt: 90 } }]) {
    const lit = rows.filter(({ id, price }) => id % 4 && (!filter || price < 90));
    const { hits, facets, counted } = await ask(runtime, { ...request, filter, offset: 3 });
    expect(counted).toEqual({ set: 'all', documents: lit.length });
    const prices = lit.map(({ price }) => price).sort((a, b) => b - a);
    expect(hits.map(({ metadata }) => metadata.price)).toEqual(prices.slice(3, 8));
    for (const { value, count } of facets.kind)
      expect(count).toBe(lit.filter(({ kind }) => kind === value).length);
    expect(facets.kind).toHaveLength(3);
  }

  limitMatches(150);
  expect((await ask(runtime, request)).counted.set).toBe('best');
  expect((await ask(runtime, { ...request, exact: true })).counted).toEqual({ set: 'all', documents: 195 });
  expect(await ask(runtime, { facets: ['kind'] })).toMatchObject({
    counted: { set: 'some', documents: 150 },
    warnings: [expect.stringContaining('150 chunks')],
  });
});

test('hybrid facets count the best matches, whatever the page', async () => {
  const runtime = await indexed(lamps(260), SHOP);
  const request = { query: 'oak lamp', facets: ['kind'] };
  const [first, last] = [await ask(runtime, request), await ask(runtime, { ...request, offset: 250 })];
  expect(first.counted.set).toBe('best');
  expect(first.counted.documents).toBeLessThanOrEqual(200);
  expect([last.facets, last.counted, last.hits.length]).toEqual([first.facets, first.counted, 10]);
});

test('with no question, values of every kind are sorted and counted', async () => {
  const values = [
    10,
    '9',
    null,
    ['b', 'b', 2.5],
    'apple',
    'Banana',
    '2026-01-02T00:00+05',
    '2026-01-01T20:00Z',
    true,
    { a: 1 },
  ];
  const runtime = await indexed(
    values.map((value, id) => ({ id, text: `row ${id}\n\nagain ${id}`, value, ['__proto__']: id % 2 })),
    { metadata: ['value', '__proto__'], chunking: { maxTokens: 8, overlapTokens: 0 }, ...WITHOUT_VECTORS },
  );
  expect(await find(runtime, { sort: ['value'] })).toEqual([3, 1, 0, 6, 7, 4, 5, 8, 2, 9]);
  expect(await find(runtime, { sort: ['-value'] })).toEqual([8, 5, 3, 4, 7, 6, 0, 1, 2, 9]);
  expect(await find(runtime, { sort: ['-__proto__', 'value'], limit: 3 })).toEqual([3, 1, 7]);
  expect(await find(runtime, { filter: {}, offset: 8 })).toEqual([8, 9]);
  const { facets, counted } = await ask(runtime, {
    facets: [
      { column: 'value', ranges: [5, 10] },
      { column: '__proto__', limit: 1 },
    ],
  });
  expect(counted).toEqual({ set: 'all', documents: 10 });
  expect(Object.entries(facets)).toEqual([
    [
      'value',
      [
        { to: 5, count: 1 },
        { from: 5, to: 10, count: 1 },
        { from: 10, count: 1 },
      ],
    ],
    ['__proto__', [{ value: 0, count: 5 }]],
  ]);
  expect((await ask(runtime, { facets: ['value'] })).facets.value).toContainEqual({ value: 'b', count: 1 });
});

test('infinite dates sort at the ends, and 7 and "7" are one value', async () => {
  const values = ['infinity', '2026-01-01', '-infinity', 7, '7', 'x'.repeat(600)];
  const runtime = await indexed(
    values.map((value, id) => ({ id, text: 'row', value })),
    { metadata: ['value'], ...WITHOUT_VECTORS },
  );
  const { hits, facets } = await ask(runtime, { sort: ['value'], facets: ['value'] });
  expect(toIds(hits).join()).toBe('2,3,4,1,0,5');
  expect(facets.value.map(({ count }) => count)).toEqual([2, 1, 1, 1]);
});

test('too many values are refused, and long texts take no room in a facet', async () => {
  const text = JSON.stringify({ long: Array(1000).fill('x'.repeat(501)) });
  const metadata = { read: (ids) => [ids.map((id) => [id, text])] };
  const read = (request) =>
    readValues(range(70).map(String), planList(parseSearchRequest(request), ['long']), {
      metadata,
      shouldContinue: () => true,
    });
  expect((await read({ facets: ['long'] })).get('69')).toEqual({ long: [] });
  await expect(read({ sort: ['long'] })).rejects.toThrow('over 32 MiB of values');
});

test('pages end where minScore does, and like counts a hundred others', async () => {
  const runtime = await indexed(lamps(260), SHOP);
  const request = { query: 'oak lamp', fusion: 'minmax', minScore: 0.6, limit: 99 };
  const first = await find(runtime, request);
  expect(first.length).toBeLessThan(99);
  expect(await find(runtime, { ...request, offset: first.length })).toEqual([]);
  expect((await ask(runtime, { like: '1', facets: ['kind'] })).counted.documents).toBe(100);
});

test('a boost raises a score by its share, and makes no match of a row without the words', async () => {
  const rows = [
    { id: 0, text: 'lamp', at: '2026-01-01', sold: 30 },
    { id: 1, text: 'lamp', at: '2026-01-11', sold: 10 },
    { id: 2, text: 'lamp', at: null, sold: -5 },
    { id: 3, text: 'chair', at: '2026-01-21', sold: 900 },
  ];
  const runtime = await indexed(rows, { metadata: ['at', 'sold'], ...WITHOUT_VECTORS });
  async function measure(boost) {
    const { hits } = await ask(runtime, { query: 'lamp', boost });
    return hits.map(({ id, score, keywordScore }) => `${id}: ${(score / keywordScore).toFixed(2)}`);
  }
  const recent = { column: 'at', halfLifeDays: 10, origin: '2026-01-21' };
  expect(await measure(recent)).toEqual(['1: 1.50', '0: 1.25', '2: 1.00']);
  expect(await measure({ column: 'sold', pivot: 10, weight: 2 })).toEqual(['0: 2.50', '1: 2.00', '2: 1.00']);
  expect(await measure([recent, { column: 'sold' }])).toEqual(['0: 1.75', '1: 1.75', '2: 1.00']);
  expect((await ask(runtime, { query: 'lamp', boost: { column: 'at' } })).warnings).toEqual([
    'boost: "at" holds no numbers; for dates, give halfLifeDays',
  ]);
});

test('like finds the neighbours of a stored document, and asks no provider', async () => {
  const texts = ['brass desk lamp', 'brass floor lamp', 'desk chair', 'garden hose'];
  const runtime = await indexed(
    texts.map((text, id) => ({ id, text, kind: id % 2 })),
    { metadata: ['kind'] },
  );
  runtime.provider.requests.length = 0;
  expect(await find(runtime, { like: '0', limit: 2 })).toEqual([1, 2]);
  expect(await find(runtime, { like: 0, limit: 2, offset: 2 })).toEqual([3]);
  expect(await find(runtime, { like: { id: '0' }, filter: { kind: 1 } })).toEqual([1, 3]);
  expect((await find(runtime, { like: '0', query: 'hose' }))[0]).toBe(3);
  expect(runtime.provider.requests).toEqual([]);
});

test('like needs the table where two have the id', async () => {
  const runtime = await indexed([], { source: { format: 'debezium' } });
  await take(
    runtime,
    ['a', 'b'].map((table) => change('c', 10, { id: 1, text: 'lamp' }, { table })),
  );
  await expect(ask(runtime, { like: '1' })).rejects.toThrow('several tables have this id');
  const [first, second] = (await ask(runtime, { query: 'lamp' })).hits;
  expect((await ask(runtime, { like: { id: '1', table: first.table } })).hits).toMatchObject([
    { table: second.table },
  ]);
});

test("counts follow another replica's commits, even one that is made while they are read", async () => {
  const writer = await indexed(lamps(3), { ...SHOP, ...WITHOUT_VECTORS });
  const reader = await preparedRuntime(writer.pipeline);
  const count = async () =>
    (await ask(reader, { facets: ['kind'] })).facets.kind.map(({ value, count }) => `${value} ${count}`);
  const { readShownMetadata } = metadataReads;
  const spy = vi.spyOn(metadataReads, 'readShownMetadata').mockImplementationOnce(async function* (...args) {
    for await (const page of readShownMetadata(...args)) {
      await take(writer, [plain({ id: 0, text: 'lamp', kind: 'brass' })]);
      await count();
      yield page;
    }
  });
  onTestFinished(() => spy.mockRestore());
  await count();
  expect(await count()).toEqual(['brass 2', 'linen 1']);
  expect(spy.mock.lastCall[1]).toEqual([]);
  await take(writer, [plain({ id: 1, __deleted: true }), plain({ id: 2, text: 'lamp', kind: 'oak' })]);
  expect(await count()).toEqual(['brass 1', 'oak 1']);
});

test('a wrong list is refused with its cause', async () => {
  const { post } = await served(await indexed(lamps(2), SHOP));
  for (const [request, cause] of [
    [{ sort: ['-prise'] }, 'sort: "prise" is not in spec.document.metadata, which has'],
    [{ facets: ['kind', { column: 'kind' }] }, 'facets: "kind" is named twice'],
    [{ facets: [{ column: 'price', ranges: [5, 5] }] }, 'must ascend'],
    [{ facets: [{ column: 'price', ranges: [5], limit: 1 }] }, 'takes either limit or ranges'],
    [{ boost: { column: 'price', origin: '2026-01-01' } }, 'takes an origin only with halfLifeDays'],
    [{ offset: 1 }, 'query: is required, unless'],
    [{ like: '9' }, 'like: no embedded document has this id'],
    [{ like: '1', query: 'lamp', mode: 'keyword' }, 'cannot go with keyword mode'],
  ])
    expect(await post(request)).toMatchObject({ code: 400, error: expect.stringContaining(cause) });
});
