import { once } from 'node:events';
import { createServer } from 'node:http';
import { exportJWK, exportSPKI, generateKeyPair, UnsecuredJWT } from 'jose';
import { expect, onTestFinished, test, vi } from 'vitest';
import { buildNetworkPolicy } from '../../src/controller/children/network-policy.js';
import { apiRoutes } from '../../src/server/routes/api.js';
import { chatModel } from '../support/answers.js';
import { finishBuild } from '../support/generations.js';
import { buildPipeline } from '../support/pipeline.js';
import { createRuntime, toIds } from '../support/runtime.js';
import { indexed, served } from '../support/search.js';
import { bearer, ISSUER, JWT_SECRET } from '../support/tenants.js';

const ROWS = [
  { id: 1, text: 'wool socks', tenant: 'a', groups: ['staff'] },
  { id: 2, text: 'wool jumpers', tenant: 'a', groups: ['board', 'staff'] },
  { id: 3, text: 'wool secret marmalade', tenant: 'b', groups: ['staff'] },
  { id: 4, text: 'wool secret minutes', tenant: 'a', groups: ['board'] },
  { id: 5, text: 'wool secret orphan', groups: ['staff'] },
  { id: 6, text: 'wool secret agent', tenant: '007', groups: ['staff'] },
];
const STAFF = { tenant: 'a', realm: { groups: ['staff', 'guests'] } };
const ACCESS = { ...ISSUER, claims: { tenant: 'tenant', groups: 'realm.groups' } };

async function setUp(access = {}, spec = {}) {
  const env = { RAG_JWT_SECRET: JWT_SECRET };
  const runtime = await indexed(ROWS, {
    metadata: ['tenant', 'groups'],
    access: { ...ACCESS, ...access },
    env,
    ...spec,
  });
  return { runtime, ...(await served(runtime, { token: 'read', writeToken: 'write' })) };
}

test("facets count only a token's documents, and like takes only one of them", async () => {
  const { post } = await setUp();
  const headers = await bearer(STAFF);
  await post({ facets: ['tenant'] }, { authorization: 'Bearer read' });
  for (const search of [{}, ...['hybrid', 'vector', 'keyword'].map((mode) => ({ query: 'wool', mode }))])
    expect(await post({ ...search, facets: ['tenant'] }, headers)).toMatchObject({
      facets: { tenant: [{ value: 'a', count: 2 }] },
      counted: { documents: 2 },
    });
  const [hidden, absent] = [await post({ like: '3' }, headers), await post({ like: '99' }, headers)];
  expect([hidden.code, hidden]).toEqual([400, absent]);
});

test("every route either keeps to a token's documents, or refuses it", async () => {
  const chat = await chatModel();
  const { url } = await setUp({}, { answering: chat.answering });
  const call = (name: string, args) => ({
    jsonrpc: '2.0',
    id: 1,
    method: 'tools/call',
    params: { name, arguments: args },
  });
  const searches = ['hybrid', 'vector', 'keyword'].flatMap((mode) =>
    [
      {},
      { exact: true },
      { chunks: 'all', columns: true },
      { operators: true, query: '"wool" -zebra' },
      { filter: { or: [{ tenant: 'b' }, { not: { tenant: 'b' } }] } },
    ].map((more) => ['', { query: 'wool', mode, ...more }]),
  );
  // For each scoped route, requests that would show a secret to a token that saw everything.
  const scoped = {
    'POST /v1/search': [
      ...searches,
      ['', { like: '1' }],
      ['', { sort: ['-tenant'] }],
      ['', { query: 'wool', mode: 'keyword', offset: 1 }],
    ],
    'POST /v1/answer': [['', { query: 'wool' }]],
    'POST /mcp': [
      ['', call('search', { query: 'wool' })],
      ['', call('fetch', { id: '3' })],
    ],
    'GET /v1/documents/:id{.*}': [['3'], ['5']],
    'GET /v1/texts/:id{.*}': [['4']],
    'GET /v1/documents': [[''], ['?id=1&id=3'], ['?filter={"tenant":"b"}']],
    'GET /v1/export': [['']],
    'POST /v1/analyze': [],
  };
  async function send(route: string, [rest, body], headers) {
    const [method, path] = route.replace(/:id.*/, '').split(' ');
    chat.requests.length = 0;
    const response = await fetch(url + path + rest, {
      method,
      body: JSON.stringify(body),
      headers: {
        ...headers,
        accept: 'application/json, text/event-stream',
        'content-type': 'application/json',
      },
    });
    return `${response.status} ${await response.text()} ${JSON.stringify(chat.requests)}`;
  }

  const [own, tenant] = [{ authorization: 'Bearer read' }, await bearer(STAFF)];
  const routes = new Set(apiRoutes.routes.map(({ method, path }) => `${method} ${path}`));
  expect([...routes]).toEqual(expect.arrayContaining(Object.keys(scoped)));
  for (const route of routes) {
    const plain = [route.includes(':id') ? '1' : '', route.startsWith('GET') ? undefined : {}];
    expect(await send(route, plain, {}), route).toMatch(/^401/);
    expect(await send(route, plain, tenant), route).toMatch(scoped[route] ? /^(200|400)/ : /^403/);
    for (const request of scoped[route] ?? []) {
      expect(await send(route, request, own), route).toContain('secret');
      expect(await send(route, request, tenant), route).toMatch(/^(200|404) (?![^]*secret)/);
    }
  }
});

test('a token sees the documents that share a value with each of its claims', async () => {
  const { post, call } = await setUp();
  const see = async (claims) =>
    toIds((await post({ query: 'wool', mode: 'keyword' }, await bearer(claims))).hits).sort();
  expect(await see(STAFF)).toEqual(['1', '2']);
  expect(await see({ tenant: ['a', 'b'], realm: { groups: 'board' } })).toEqual(['2', '4']);
  expect(await see({ ...STAFF, tenant: '007' })).toEqual(['6']);
  for (const tenant of [undefined, null, '', [], [null], { ne: 'x' }, 7, 'A'])
    expect(await see({ ...STAFF, tenant })).toEqual([]);

  const headers = await bearer(STAFF);
  const get = (path: string) => call('GET', `/v1/documents${path}`, undefined, headers);
  expect(await get('/3')).toEqual(await get('/99'));
  expect(await get('?limit=2')).toMatchObject({ documents: [{ id: '1' }, { id: '2' }] });
  expect(await get(`?after=${(await get('?limit=2')).next}`)).toEqual({ code: 200, documents: [] });
});

test("spelling tells nothing of another tenant's words", async () => {
  const { post } = await setUp();
  const correct = async (query: string, claims) =>
    (await post({ query, mode: 'keyword' }, await bearer({ ...STAFF, ...claims }))).corrections;
  expect(await correct('marmalede', { tenant: 'b' })).toEqual([
    { typed: 'marmalede', searched: 'marmalade' },
  ]);
  expect(await correct('marmalede')).toBeUndefined();
  const { runtime, post: other } = await setUp();
  const put = (id: number, text: string, tenant: string) =>
    runtime.directSender([
      { headers: {}, body: Buffer.from(JSON.stringify({ id, text, tenant, groups: ['staff'] })) },
    ]);
  await put(8, 'we organize things', 'a');
  await put(9, 'organizations', 'b');
  expect(
    (await other({ query: 'orgenizatiuns', mode: 'keyword' }, await bearer(STAFF))).corrections,
  ).toBeUndefined();
  await put(7, 'rocks', 'b');
  const ask = async (send) =>
    (await send({ query: 'rocks', mode: 'keyword' }, await bearer(STAFF))).corrections;
  expect([await ask(other), await ask(post)]).toEqual(Array(2).fill([{ typed: 'rocks', searched: 'socks' }]));
});

test('the scope holds in every generation, and closes while its column is not yet metadata', async () => {
  const { runtime, post } = await setUp();
  const { spec } = runtime.pipeline;
  const document = { ...spec.document, metadata: ['tenant', 'groups', 'text'] };
  const pipeline = {
    ...runtime.pipeline,
    spec: { ...spec, document, chunking: { maxTokens: 50 }, access: { ...ACCESS, claims: { text: 'text' } } },
  };
  const edited = createRuntime(pipeline, { env: { RAG_JWT_SECRET: JWT_SECRET } });
  await edited.prepare();
  const [next, headers] = [await served(edited), await bearer({ text: 'wool socks' })];
  expect(await next.post({ query: 'wool' }, headers)).toMatchObject({ code: 503 });
  await finishBuild(edited);
  expect(toIds((await next.post({ query: 'wool' }, headers)).hits)).toEqual(['1']);
  expect(
    toIds((await post({ query: 'wool', generation: 'previous' }, await bearer(STAFF))).hits).sort(),
  ).toEqual(['1', '2']);
});

test('a token is refused unless it is signed, current, and meant for this pipeline', async () => {
  const { post, url } = await setUp();
  const unsigned = new UnsecuredJWT({ ...STAFF, iss: ISSUER.issuer, aud: 'search', exp: 2 ** 32 }).encode();
  for (const [headers, why] of [
    [await bearer({ exp: Math.floor(Date.now() / 1000) - 60 }), 'it has expired'],
    [await bearer({ exp: undefined }), 'its "exp" is missing'],
    [await bearer({ nbf: 2 ** 32 }), 'its "nbf" is not accepted'],
    [await bearer({ aud: 'billing' }), 'its "aud" is not accepted'],
    [await bearer({ iss: 'https://other.example' }), 'its "iss" is not accepted'],
    [await bearer({}, Buffer.from(JWT_SECRET.toUpperCase())), 'its signature is wrong'],
    [await bearer({}, Buffer.from(JWT_SECRET), { alg: 'HS512' }), 'its algorithm is not allowed'],
    [{ authorization: `Bearer ${unsigned}` }, 'its algorithm is not allowed'],
    [{ authorization: 'Bearer raed' }, 'it is no JWT'],
  ])
    expect(await post({ query: 'wool' }, headers)).toEqual({
      code: 401,
      error: expect.stringContaining(why),
    });

  const challenge = (await fetch(`${url}/mcp`, { method: 'POST' })).headers.get('www-authenticate');
  const metadata = await (await fetch(/^Bearer resource_metadata="(.*)"$/.exec(challenge)[1])).json();
  expect(metadata).toMatchObject({ resource: `${url}/mcp`, authorization_servers: [ISSUER.issuer] });
  await expect(setUp({}, { env: { RAG_JWT_SECRET: 'short' } })).rejects.toThrow('at least 32 bytes');
});

test("the issuer's keys are followed through a rotation, and through an outage", async () => {
  const [first, second] = await Promise.all(
    [
      ['one', 'RS256'],
      ['two', 'ES256'],
    ].map(async ([kid, alg]) => {
      const { publicKey, privateKey } = await generateKeyPair(alg);
      return {
        publicKey,
        jwk: { ...(await exportJWK(publicKey)), kid },
        headers: await bearer(STAFF, privateKey, { alg, kid }),
      };
    }),
  );
  const issuer = { keys: undefined, fetches: 0 };
  const server = createServer((_, response) => {
    issuer.fetches++;
    response.writeHead(issuer.keys ? 200 : 500).end(JSON.stringify({ keys: issuer.keys }));
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => void (server.close(), server.closeAllConnections(), vi.useRealTimers()));
  const { post } = await setUp({ jwksUrl: `http://127.0.0.1:${server.address().port}/keys` });
  const codes = async (...all) =>
    Promise.all(all.map(async (headers) => (await post({ query: 'wool' }, headers)).code));

  expect(await codes(first.headers, { authorization: 'Bearer read' })).toEqual([503, 200]);
  issuer.keys = [first.jwk];
  const confused = await bearer(STAFF, Buffer.from(await exportSPKI(first.publicKey)), {
    alg: 'HS256',
    kid: 'one',
  });
  expect(await codes(first.headers, confused)).toEqual([200, 401]);
  issuer.keys = [second.jwk];
  expect([await codes(second.headers, second.headers), issuer.fetches]).toEqual([[401, 401], 2]);
  vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + 31_000, shouldAdvanceTime: true });
  expect([await codes(second.headers), await codes(first.headers), issuer.fetches]).toEqual([
    [200],
    [401],
    3,
  ]);
});

test("a tenant is not told the chat provider's own words", async () => {
  const chat = await chatModel();
  const { call } = await setUp({}, { answering: chat.answering });
  chat.reply = { status: 429, body: { message: 'The organization org-123 is over its limit' } };
  const ask = async (headers) => (await call('POST', '/v1/answer', { query: 'wool' }, headers)).error;
  expect(await ask({ authorization: 'Bearer read' })).toContain('org-123');
  expect(await ask(await bearer(STAFF))).toBe(
    'the chat model answered 429: a rate limit or a quota is reached',
  );
});

test('each subject has a rate limit of its own', async () => {
  const { url } = await setUp({ requestsPerMinute: 2 });
  const get = async (sub: string) =>
    fetch(`${url}/v1/documents/1`, { headers: await bearer({ ...STAFF, sub }) });
  const responses = [await get('ann'), await get('ann'), await get('ann'), await get('bo')];
  expect(responses.map(({ status }) => status)).toEqual([200, 200, 429, 200]);
  expect(Number(responses[2].headers.get('retry-after'))).toBeGreaterThan(0);
});

test("only an allowed site's pages may read the answers, and they need a token", async () => {
  const { runtime, url } = await setUp({ allowedOrigins: ['https://shop.example'] });
  const send = async (base: string, path: string, origin: string, method: string, headers = {}) => {
    const response = await fetch(base + path, { method, headers: { origin, ...headers } });
    return [response.status, response.headers.get('access-control-allow-origin')];
  };
  const headers = await bearer(STAFF);
  const open = await served(createRuntime(runtime.pipeline, { env: { RAG_JWT_SECRET: JWT_SECRET } }));
  expect(
    await send(url, '/v1/search', 'https://shop.example', 'OPTIONS', {
      'access-control-request-headers': 'authorization',
    }),
  ).toEqual([204, 'https://shop.example']);
  expect(await send(url, '/v1/documents/1', 'https://shop.example', 'GET', headers)).toEqual([
    200,
    'https://shop.example',
  ]);
  expect(await send(url, '/v1/documents/1', 'https://shop.example', 'GET')).toEqual([
    401,
    'https://shop.example',
  ]);
  expect(await send(url, '/v1/documents/1', 'https://other.example', 'GET', headers)).toEqual([200, null]);
  expect(await send(url, '/mcp', 'https://other.example', 'POST', headers)).toEqual([403, null]);
  expect((await send(open.url, '/v1/documents/3', 'https://shop.example', 'GET'))[0]).toBe(403);
});

test.each([
  [{ audience: 'search' }, 'spec.access.audience: does nothing without issuer'],
  [{ issuer: 'x', claims: {} }, 'spec.access.audience: is required'],
  [ISSUER, 'spec.access.claims: is required'],
  [ACCESS, 'uses "tenant", which is not in spec.document.metadata'],
  [{ allowedOrigins: ['https://shop.example/'] }, 'with no path'],
])('the access %j is refused', (access, message) => {
  expect(() => buildPipeline({ access })).toThrow(message);
});

test('a NetworkPolicy with no peers lets nothing in', () => {
  const build = (from) =>
    buildNetworkPolicy({}, buildPipeline({ access: { networkPolicy: from && { from } } }))?.spec.ingress;
  expect([build(), build([]), build([{ podSelector: {} }])]).toEqual([
    undefined,
    [],
    [{ from: [{ podSelector: {} }], ports: [{ protocol: 'TCP', port: 8080 }] }],
  ]);
});
