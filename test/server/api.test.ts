import { request } from 'node:http';
import { Validator } from '@seriousme/openapi-schema-validator';
import { expect, test } from 'vitest';
import { serve } from '../../src/server/serve.js';
import { indexed, served } from '../support/search.js';

const setUp = (spec = {}) =>
  indexed(
    [
      { id: 4, text: 'wool socks' },
      { id: 5, text: 'a tent' },
    ],
    { metadata: ['price', 'kind', 'sold'], ...spec },
  );
const nested = (depth) => (depth === 0 ? { price: 1 } : { not: nested(depth - 1) });

test('the route answers, and names what is wrong with a request', async () => {
  const runtime = await setUp();
  const { url, post } = await served(runtime);
  expect(await post({ query: 'socks', limit: 1 })).toMatchObject({ code: 200, hits: [{ id: '4' }] });
  for (const [body, code, error] of [
    ['{', 400, 'not valid JSON'],
    [{}, 400, 'query: is required'],
    [{ query: 'a', limt: 1 }, 400, 'did you mean "limit"'],
    [{ query: 'a', limit: 0 }, 400, 'limit'],
    [{ query: 'a', filter: { colour: 1 } }, 400, 'which has kind, price, sold'],
    [{ query: 'a', filter: { price: { near: 1 } } }, 400, '"near" is not one of'],
    [{ query: 'a'.repeat(8193) }, 400, 'query'],
    [{ query: 'a', filter: nested(8) }, 400, 'nests at most 8 deep'],
    [{ query: 'a', filter: { or: Array(101).fill({ price: 1 }) } }, 400, 'at most 100 tests'],
    [{ query: 'a'.repeat(3_000_000) }, 413, 'over'],
  ]) {
    expect(await post(body)).toEqual({ code, error: expect.stringContaining(error) });
  }
  expect([(await fetch(`${url}/v1/search`)).status, (await fetch(`${url}/constructor`)).status]).toEqual([
    405, 404,
  ]);

  runtime.provider.fault = () => ({ status: 401, body: {} });
  expect(await post({ query: 'tents', mode: 'vector' })).toEqual({
    code: 503,
    error: expect.stringContaining('401'),
  });
});

test('search needs the token if there is one, and else a loopback name', async () => {
  const { url, post } = await served(await setUp(), { token: 'sesame' });
  expect((await post({ query: 'a' }, { authorization: 'Bearer wrong' })).code).toBe(401);
  expect((await post({ query: 'a' }, { authorization: 'Bearer sesame' })).code).toBe(200);
  expect((await fetch(`${url}/healthz`)).status).toBe(200);

  const runtime = await setUp();
  await expect(serve(runtime, { host: '0.0.0.0', port: 0 })).rejects.toThrow('set RAG_API_TOKEN');
  const open = await served(runtime);
  const rebound = await new Promise((resolve) =>
    request(`${open.url}/v1/search`, { method: 'POST', headers: { host: 'evil.example' } }, resolve).end(
      '{}',
    ),
  );
  expect(rebound.resume().statusCode).toBe(403);
});

test('the largest filters are answered', async () => {
  const { post } = await served(await setUp({ search: { exactScanLimit: 1 } }));
  const many = { or: Array.from({ length: 100 }, (_, n) => ({ price: { ne: `${n}` } })) };
  for (const filter of [nested(7), many, { price: { nin: Array.from({ length: 1000 }, (_, n) => n) } }])
    expect(await post({ query: 'socks', filter, limit: 1 })).toMatchObject({
      code: 200,
      hits: [{ id: '4' }],
    });
});

test('a write needs its own token', async () => {
  const { call } = await served(await setUp(), { token: 'read', writeToken: 'write' });
  const codes = [];
  for (const token of ['wrong', 'read', 'write'])
    for (const method of ['GET', 'DELETE'])
      codes.push(
        (await call(method, '/v1/documents/4', undefined, { authorization: `Bearer ${token}` })).code,
      );
  expect(codes).toEqual([401, 401, 200, 403, 200, 200]);
});

test('documents are listed by id, by filter and in pages', async () => {
  const { call } = await served(
    await indexed(
      [1, 2, 3].map((id) => ({ id, text: 'a', odd: id % 2 })),
      { metadata: ['odd'] },
    ),
  );
  const ids = async (query) => (await call('GET', `/v1/documents?${query}`)).documents.map(({ id }) => id);
  const { next } = await call('GET', '/v1/documents?limit=2');
  expect([await ids('id=3&id=9&id=1'), await ids('filter={"odd":1}'), await ids(`after=${next}`)]).toEqual([
    ['1', '3'],
    ['1', '3'],
    ['3'],
  ]);
});

test('a pipeline that follows a database takes no writes', async () => {
  const { call } = await served(await indexed([], { source: { format: 'debezium' } }));
  expect(await call('PUT', '/v1/documents/1', { text: 'a' })).toEqual({
    code: 405,
    error: expect.stringContaining('format json'),
  });
});

test('the OpenAPI document is valid, and has the limits', async () => {
  const { code, ...document } = await (await served(await setUp())).call('GET', '/openapi.json');
  expect([code, await new Validator().validate(document)]).toEqual([200, { valid: true }]);
  expect(
    document.paths['/v1/search'].post.requestBody.content['application/json'].schema.properties.limit.maximum,
  ).toBe(1000);
});

test('a second filter is refused, and not dropped', async () => {
  const { url } = await served(await setUp());
  const response = await fetch(`${url}/v1/documents?filter={"kind":"a"}&filter={"kind":"b"}`);
  expect([response.status, (await response.json()).error]).toEqual([
    400,
    expect.stringContaining('given twice'),
  ]);
});
