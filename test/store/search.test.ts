import { request } from 'node:http';
import { expect, onTestFinished, test } from 'vitest';
import { parseJson } from '../../src/common/json.js';
import { serve } from '../../src/runtime/http/server.js';
import { plain } from '../support/messages.js';
import { mistral, pipelineOf } from '../support/pipeline.js';
import { idsOf, preparedRuntime, search, take } from '../support/runtime.js';

const ROWS = [
  { id: 1, text: 'waterproof leather boots', price: 129.9, kind: 'shoes', sold: '2026-01-05T10:00:00.5Z' },
  { id: 2, text: 'rubber boots', price: 20, kind: 'shoes', sold: '2026-01-05T10:00:00Z' },
  { id: 3, text: 'gas stove?', price: null, kind: 'cooking' },
  { id: 4, text: 'wool socks', price: 1e20, kind: null },
  { id: 5, text: 'a tent for two', price: 'ask' },
];

async function setUp(rows = ROWS, spec = {}) {
  const provider = await mistral({ dimension: 256 });
  const document = { template: '{{text}}', metadata: ['price', 'kind', 'sold'] };
  const runtime = await preparedRuntime(
    pipelineOf({ source: { format: 'json' }, document, embedding: provider.embedding, ...spec }),
  );
  await take(runtime, rows.map(plain));
  return Object.assign(runtime, { provider });
}

async function served(runtime, options = {}) {
  const listener = await serve(runtime, { host: '127.0.0.1', port: 0, ...options });
  onTestFinished(listener.close);
  const url = `http://127.0.0.1:${listener.port}`;
  async function post(body, headers = {}) {
    const response = await fetch(`${url}/v1/search`, {
      method: 'POST',
      headers,
      body: typeof body === 'string' ? body : JSON.stringify(body),
    });
    return { status: response.status, ...(await response.json()) };
  }
  return { url, post };
}

test('the three modes answer a question in plain words', async () => {
  const runtime = await setUp();
  const question = 'Which boots are waterproof?';
  expect(idsOf(await search(runtime, question, { mode: 'keyword' }))).toEqual(['1', '2']);
  expect(idsOf(await search(runtime, question, { mode: 'vector', limit: 2 }))).toEqual(['1', '2']);
  const [first, second, third] = await search(runtime, question);
  expect(first).toEqual({
    id: '1',
    score: 2 / 61,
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
    expect(idsOf(await search(runtime, 'boots', { mode, limit: 3 })).sort()).toEqual(['0', '1', '2']);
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
  };
  for (const [filter, ids] of Object.entries(cases)) {
    for (const mode of ['keyword', 'vector']) {
      const hits = await search(runtime, 'boots stove socks tent', { mode, filter: parseJson(filter) });
      expect(idsOf(hits).sort(), `${mode} ${filter}`).toEqual(ids);
    }
  }
});

test('without a provider, hybrid is keyword and vector is refused', async () => {
  const runtime = await setUp(ROWS, { embedding: { provider: 'none' } });
  expect(idsOf(await search(runtime, 'socks'))).toEqual(['4']);
  await expect(search(runtime, 'socks', { mode: 'vector' })).rejects.toThrow(
    'spec.embedding.provider is none',
  );
});

test('the route answers, and names what is wrong with a request', async () => {
  const runtime = await setUp();
  const { url, post } = await served(runtime);
  expect(await post({ query: 'socks', limit: 1 })).toMatchObject({ status: 200, hits: [{ id: '4' }] });
  for (const [body, status, error] of [
    ['{', 400, 'not valid JSON'],
    [{}, 400, 'query: is required'],
    [{ query: 'a', limt: 1 }, 400, 'did you mean "limit"'],
    [{ query: 'a', limit: 0 }, 400, 'limit'],
    [{ query: 'a', filter: { colour: 1 } }, 400, 'which has kind, price, sold'],
    [{ query: 'a', filter: { price: { near: 1 } } }, 400, '"near" is not one of'],
    [{ query: 'a'.repeat(3_000_000) }, 413, 'over'],
  ]) {
    expect(await post(body)).toEqual({ status, error: expect.stringContaining(error) });
  }
  expect([(await fetch(`${url}/v1/search`)).status, (await fetch(`${url}/constructor`)).status]).toEqual([
    405, 404,
  ]);

  runtime.provider.fault = () => ({ status: 401, body: {} });
  expect(await post({ query: 'socks', mode: 'vector' })).toEqual({
    status: 503,
    error: expect.stringContaining('401'),
  });
});

test('search needs the token if there is one, and else a loopback name', async () => {
  const { url, post } = await served(await setUp(), { token: 'sesame' });
  expect((await post({ query: 'a' }, { authorization: 'Bearer wrong' })).status).toBe(401);
  expect((await post({ query: 'a' }, { authorization: 'Bearer sesame' })).status).toBe(200);
  expect((await fetch(`${url}/healthz`)).status).toBe(200);

  const runtime = await setUp();
  expect(() => serve(runtime, { host: '0.0.0.0', port: 0 })).toThrow('set RAG_API_TOKEN');
  const open = await served(runtime);
  const rebound = await new Promise((resolve) =>
    request(`${open.url}/v1/search`, { method: 'POST', headers: { host: 'evil.example' } }, resolve).end(
      '{}',
    ),
  );
  expect(rebound.resume().statusCode).toBe(403);
});
