// Requests that `fetch` would tidy up or refuse to send, and what a client sees of the connection.
import { request } from 'node:http';
import { connect } from 'node:net';
import { text } from 'node:stream/consumers';
import { expect, onTestFinished, test } from 'vitest';
import { createApp } from '../../src/common/http/app.js';
import { listen } from '../../src/common/http/listen.js';
import { streamResponse } from '../../src/common/http/responses.js';
import { streamItems } from '../../src/server/json-lines.js';
import { StoreError } from '../../src/store/client/errors.js';
import { until } from '../rig/system.js';
import { indexed, served } from '../support/search.js';

const GLOBALS = [Request, Response];
const IDS = ['1', 'a/b', '.', '..', 'a/../1', '%', 'a\\b', '*', 'é'];

/** Sends the path as it is written. */
function send(port, method, path, { headers = {}, body = undefined } = {}) {
  return new Promise((resolve, reject) => {
    request({ host: '127.0.0.1', port, method, path, headers, agent: false }, (response) =>
      text(response).then(
        (body) => resolve({ status: response.statusCode, headers: response.headers, body }),
        reject,
      ),
    )
      .on('error', reject)
      .end(body);
  });
}

async function setUp(options = {}) {
  const rows = IDS.map((id) => ({ id, text: 'socks' }));
  const runtime = await indexed(rows, { metadata: ['price'], embedding: { provider: 'none' } });
  const { port } = new URL((await served(runtime, options)).url);
  async function call(method, path, given = {}) {
    const { status, body } = await send(port, method, path, given);
    return { code: status, ...JSON.parse(body) };
  }
  return { port, call };
}

/** Serves one handler at `/`. `logged` has the arguments of each call of the log. */
async function serveHandler(handler) {
  const logged = [];
  const record = (...call) => logged.push(call);
  const app = createApp({ info: record, warn: record, error: record });
  app.get('/', handler).get('/things/:id{.*}', handler);
  const listener = await listen(app, '127.0.0.1', 0);
  onTestFinished(listener.close);
  return { ...listener, logged };
}

const refusal = (code, words) => ({ code, error: expect.stringContaining(words) });

test('an id is all the rest of the path, decoded once', async () => {
  const { call } = await setUp();
  const spellings = [
    ...IDS.map((id) => [encodeURIComponent(id), id]),
    ...['a/b', 'a/../1', 'a\\b'].map((id) => [id, id]),
    ['%2e', '.'],
    ['.%2E', '..'],
  ];
  for (const [path, id] of spellings)
    expect(await call('GET', `/v1/documents/${path}`)).toMatchObject({ code: 200, id });
  for (const path of ['%', '%zz', '%E9'])
    expect(await call('GET', `/v1/documents/${path}`)).toEqual(refusal(400, 'not percent-encoded'));
  for (const path of ['%252e', '1/'])
    expect(await call('GET', `/v1/documents/${path}`)).toEqual(refusal(404, 'no such document'));
  expect(await call('PUT', '/v1/documents/%2e%2e', { body: '{"text": "new"}' })).toMatchObject({
    code: 200,
    id: '..',
  });
  expect([Request, Response]).toEqual(GLOBALS);
});

test('an unknown path or method is told what there is, with no token', async () => {
  const { port, call } = await setUp({ token: 'sesame' });
  for (const path of [
    '/v1/nothing',
    '/v1/status/',
    '//healthz',
    '/a/../healthz',
    '/%68ealthz',
    '/*',
    '/%',
    '*',
  ])
    expect(await call('GET', path)).toEqual(
      refusal(404, '/v1/documents/{id}, /v1/texts/{id}, /v1/documents, '),
    );
  for (const [method, path, allow] of [
    ['HEAD', '/v1/search', 'POST'],
    ['OPTIONS', '/v1/documents', 'GET, POST'],
    ['POST', '/v1/documents/', 'GET, PUT, PATCH, DELETE'],
    ['TRACE', '/v1/documents/%2e', 'GET, PUT, PATCH, DELETE'],
    ['POST', '/healthz', 'GET'],
  ])
    expect(await send(port, method, path)).toMatchObject({ status: 405, headers: { allow } });
  expect(await send(port, 'HEAD', '/healthz')).toMatchObject({
    status: 200,
    headers: { 'content-type': 'application/json', 'x-content-type-options': 'nosniff' },
    body: '',
  });
  // The token is checked before the id, the query and the body.
  expect(await send(port, 'PUT', '/v1/documents/%zz?x=1', { body: '{' })).toMatchObject({
    status: 401,
    headers: { 'www-authenticate': 'Bearer' },
  });
});

test('probes answer any Host, and without a token the API only loopback and its own page', async () => {
  const { call } = await setUp();
  for (const host of ['a b', '[', 'a@localhost', 'localhost/v1', '127.1']) {
    expect(await call('GET', '/healthz', { headers: { host } })).toEqual({ code: 200, alive: true });
    expect(await call('GET', '/v1/status', { headers: { host } })).toEqual(refusal(403, 'only localhost'));
  }
  for (const host of ['LOCALHOST', '[::1]:8', 'localhost:99999'])
    expect((await call('GET', '/v1/status', { headers: { host, origin: `http://${host}` } })).code).toBe(200);
  expect(await call('GET', '/v1/status', { headers: { origin: 'null' } })).toEqual(
    refusal(403, "other sites'"),
  );
});

test('a body is JSON whatever its type, with exact numbers, and its size is checked first', async () => {
  const { call } = await setUp();
  const body = '{"text": "tent", "price": 9007199254740993}';
  const headers = { 'content-type': 'application/x-www-form-urlencoded' };
  expect((await call('PUT', '/v1/documents/2', { body, headers })).code).toBe(200);
  const find = async (price) =>
    (await call('GET', `/v1/documents?filter={"price":${price}}`)).documents.length;
  expect([await find('9007199254740993'), await find('9007199254740992')]).toEqual([1, 0]);

  for (const [given, expected] of [
    [{ body: Buffer.from([0x22, 0xff, 0x22]) }, refusal(400, 'not UTF-8')],
    [{ headers: { 'content-length': 2 ** 20 + 1 } }, refusal(413, 'over 1048576 bytes')],
    [
      {
        headers: { 'transfer-encoding': 'chunked', connection: 'keep-alive' },
        body: '{'.repeat(2 ** 20 + 1),
      },
      refusal(413, 'over'),
    ],
  ])
    expect(await call('POST', '/v1/search', given)).toEqual(expected);
});

test('the last of a repeated parameter counts, and an unknown one is refused', async () => {
  const { call } = await setUp();
  expect((await call('GET', '/v1/documents?limit=x&limit=2')).documents).toHaveLength(2);
  expect(await call('GET', '/v1/documents?limit=x')).toEqual(refusal(400, 'limit is not valid JSON'));
  expect(await call('GET', '/v1/status?x=1')).toEqual(refusal(400, 'x: unknown field'));
  expect((await call('GET', '/healthz?x=1')).code).toBe(200);
});

test('a path of wildcards is answered once', async () => {
  const { port, logged } = await serveHandler(() => new Response());
  for (const path of ['/*', '/*/*', '/nothing']) expect((await send(port, 'GET', path)).status).toBe(404);
  expect(logged).toEqual([]);
});

test('what is not HTTP gets an error in JSON', async () => {
  const { port } = await serveHandler(() => new Response());
  const socket = connect(port, '127.0.0.1');
  socket.write('nonsense\r\n\r\n');
  expect(await text(socket)).toMatch(/^HTTP\/1.1 400 .*\{"error":"the request is not valid HTTP"\}\n$/s);
});

test.each([new Error('a secret'), 'a secret'])(
  'an unforeseen %o is logged with its route, and not sent',
  async (thrown) => {
    const { port, logged } = await serveHandler(() => Promise.reject(thrown));
    expect(await send(port, 'GET', '/things/7')).toMatchObject({
      status: 500,
      body: '{"error":"internal error; see the log"}\n',
    });
    expect(logged).toEqual([[{ path: '/things/{id}' }, 'a secret']]);
  },
);

test('a stream that fails ends with a line for an outage, and is cut for anything else', async () => {
  let failure = new StoreError('the store is down');
  async function* items() {
    yield { n: 1 };
    throw failure;
  }
  const { port, logged } = await serveHandler((c) => streamItems(c, items()));
  expect((await send(port, 'GET', '/')).body).toBe('{"n":1}\n{"error":"the store is down"}\n');
  failure = new Error('a bug');
  await expect(send(port, 'GET', '/')).rejects.toMatchObject({ code: 'ECONNRESET' });
  expect(logged).toEqual([[{}, 'a reply was cut short: a bug']]);
});

test('a HEAD request leaves no stream open', async () => {
  let ended = false;
  async function* items() {
    try {
      yield* [{ n: 1 }, { n: 2 }];
    } finally {
      ended = true;
    }
  }
  const { port } = await serveHandler((c) => streamItems(c, items()));
  expect(await send(port, 'HEAD', '/')).toMatchObject({ status: 200, body: '' });
  expect(ended).toBe(true);
});

test('a client that reads nothing holds the stream back, and is cut off in the end', async () => {
  let [pieces, ended] = [0, false];
  async function* generate() {
    try {
      for (; pieces < 1000; pieces++) yield 'x'.repeat(2 ** 20);
    } finally {
      ended = true;
    }
  }
  const { port, logged } = await serveHandler((c) => {
    c.set('stallMs', 200);
    return streamResponse('text/plain', generate());
  });
  const socket = connect(port, '127.0.0.1').on('error', () => undefined);
  onTestFinished(() => void socket.destroy());
  socket.write('GET / HTTP/1.1\r\nHost: localhost\r\n\r\n');
  await until('the cut', () => logged.length > 0);
  expect([logged, ended]).toEqual([[[{}, 'a reply was cut short: the client read nothing for 0.2 s']], true]);
  expect(pieces).toBeLessThan(100);
});

test('closing lets a request in progress end', async () => {
  let answer;
  const { port, close } = await serveHandler(() => new Promise((resolve) => (answer = resolve)));
  const response = send(port, 'GET', '/');
  await until('the request', () => answer);
  const closed = close();
  await expect(send(port, 'GET', '/')).rejects.toMatchObject({ code: 'ECONNREFUSED' });
  answer(new Response('done'));
  expect((await response).body).toBe('done');
  await closed;
});
