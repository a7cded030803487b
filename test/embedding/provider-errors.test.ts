import { once } from 'node:events';
import { createServer } from 'node:http';
import { expect, onTestFinished, test, vi } from 'vitest';
import { toStatusError } from '../../src/embedding/providers/http/status-errors.js';
import { selfSigned } from '../rig/certificate.js';
import { API_KEY, toVector } from '../rig/embedding-server.js';
import { startHttpProxy } from '../rig/http-proxy.js';
import { startProxy } from '../rig/proxy.js';
import { embedderFor, listKinds, numberedTexts } from '../support/embedder.js';
import { mistral, buildPipeline } from '../support/pipeline.js';

async function setUp(fault, settings = {}, env = {}) {
  const server = Object.assign(await mistral(), { fault });
  return { server, ...(await embedderFor({ provider: 'openai', baseUrl: server.url, ...settings }, env)) };
}

const openaiError = (status, message, code) => ({ status, body: { error: { message, type: code, code } } });
const sizes = (server) => server.requests.map(({ input }) => input.length);

test('a spent quota names billing, and is not retried as a rate limit', async () => {
  const { server, embedder } = await setUp(() =>
    openaiError(429, 'You exceeded your current quota.', 'insufficient_quota'),
  );
  expect(listKinds(await embedder.embed(numberedTexts(8), 64))).toEqual(['waiting']);
  expect(embedder.outage).toEqual({
    reason: expect.stringMatching(/billing.*You exceeded your current quota/),
    needsAttention: true,
  });
  expect(sizes(server)).toEqual([8, 1]);
});

test('a request over the tokens of a minute is split', async () => {
  const message =
    'Request too large for m in organization o on tokens per min (TPM): Limit 50, Requested 90.';
  const { server, embedder } = await setUp((input) =>
    input.length > 10 ? openaiError(429, message, 'rate_limit_exceeded') : undefined,
  );
  expect(listKinds(await embedder.embed(numberedTexts(20), 64))).toEqual(['vector']);
  expect(sizes(server)).toEqual([20, 10, 10]);
});

test.each([
  [403, 'Country, region, or territory not supported'],
  [404, 'model "nomic-embed-text" not found, try pulling it first'],
  [402, 'Add a card'],
])("a %i is explained in the server's words to the probe, never to a user's text", async (status, words) => {
  const { embedder } = await setUp((input) => openaiError(status, `${words}\n\u001b[${input}]`, null));
  await embedder.embed(['confidential'], 64);
  expect(embedder.outage).toEqual({
    reason: expect.stringContaining(`${words} [probe]`),
    needsAttention: true,
  });
  const error = await embedder.embedQuery('confidential', 64).catch((error) => error);
  expect(error.message).toMatch(String(status));
  expect(error.message).not.toContain('confidential');
});

test('a long rate limit of the probe is explained too', async () => {
  const { embedder } = await setUp(() => ({
    ...openaiError(429, 'Limit on requests per day', 'rate_limit_exceeded'),
    headers: { 'retry-after': '3600' },
  }));
  await embedder.probe();
  expect(embedder.outage.reason).toContain('Limit on requests per day');
});

test('a key is not quoted, in whole or in part', async () => {
  const words = `Incorrect API key provided: test-a*****5f3a. You sent ${API_KEY}`;
  const { embedder } = await setUp(
    () => openaiError(401, words),
    {},
    { OPENAI_API_KEY: `Bearer ${API_KEY}` },
  );
  await embedder.probe();
  expect(embedder.outage.reason).toContain('Incorrect API key provided: [redacted] You sent [redacted]');
});

test.each([
  ['text-embeddings-inference', 32, 422, { message: 'batch size 128 > maximum allowed batch size 32' }],
  [
    'an older text-embeddings-inference',
    32,
    413,
    { error: 'batch size 128 > maximum allowed batch size 32' },
  ],
  ['Gemini', 100, 400, [{ error: { message: '* requests: at most 100 requests can be in one batch\n' } }]],
])('the cap of %s is learnt from one refusal', async (_, cap, status, body) => {
  const { server, embedder } = await setUp((input) => (input.length > cap ? { status, body } : undefined));
  expect(listKinds(await embedder.embed(numberedTexts(128), 64))).toEqual(['vector']);
  expect(sizes(server)).toHaveLength(1 + Math.ceil(128 / cap));
  server.requests.length = 0;
  expect(listKinds(await embedder.embed(numberedTexts(cap * 10, 'other'), 64))).toEqual(['vector']);
  expect(sizes(server)).toEqual(Array(10).fill(cap));
});

test('a cap that the server does not state is learnt too, also for requests that already wait', async () => {
  const { server, embedder } = await setUp(
    (input) => (input.length > 40 ? openaiError(400, 'Invalid input') : undefined),
    { concurrency: 1 },
  );
  expect(listKinds(await embedder.embed(numberedTexts(512), 64))).toEqual(['vector']);
  expect(sizes(server).filter((size) => size > 40).length).toBeLessThanOrEqual(4);
});

test("a user's text that the server quotes is not taken for a cap", async () => {
  const quoted = 'maximum allowed batch size 1';
  const { server, embedder } = await setUp((input) =>
    input.includes(quoted) ? openaiError(400, `Cannot embed: ${quoted}`) : undefined,
  );
  expect(listKinds(await embedder.embed(['a', quoted], 64))).toEqual(['vector', 'refused']);
  await embedder.embed(numberedTexts(50), 64);
  expect(sizes(server).at(-1)).toBe(50);
});

test.each(['openai', 'mistral'])('%s gives each prefix to its kind of text', async (provider) => {
  const prefixes = { documentPrefix: 'passage: ', queryPrefix: 'query: ' };
  const { server, embedder } = await setUp(undefined, { provider, ...prefixes });
  await embedder.embed(['a', 'b'], 64);
  expect(await embedder.embedQuery('a', 64)).toEqual(toVector('query: a', 64));
  expect(server.texts).toEqual(['passage: a', 'passage: b', 'query: a']);
  expect(await embedder.tokenizer()).toMatchObject({ maxTokens: 8184 - 3, maxBytes: 8184 - 9 });
});

test.each([
  [{ provider: 'none', queryPrefix: 'q' }, 'spec.embedding.queryPrefix: does nothing'],
  [{ provider: 'openai', useModelSettings: true }, 'spec.embedding.useModelSettings: is only for'],
  [{ provider: 'openai', baseUrl: 'https://a.example?key=1' }, 'no credentials or query'],
  [{ provider: 'openai', baseUrl: 'https://a.example?api-version=1&key=1' }, 'no credentials or query'],
])('%j is refused', (embedding, fault) => {
  expect(() => buildPipeline({ embedding })).toThrow(fault);
});

test("Azure OpenAI's deployment is called with its version and its header", async () => {
  const server = await mistral({ route: '/openai/deployments/e3/embeddings?api-version=2024-10-21' });
  for (const end of ['', '/embeddings']) {
    const baseUrl = `${server.url}/openai/deployments/e3${end}?api-version=2024-10-21`;
    expect(await (await embedderFor({ provider: 'openai', baseUrl })).embedder.probe()).toBe(64);
  }
});

test('a token for Azure OpenAI is sent as a bearer, and not as a key', async () => {
  const server = await mistral({ route: '/embeddings?api-version=1' });
  const fetched = vi.spyOn(globalThis, 'fetch');
  onTestFinished(() => fetched.mockRestore());
  const embedding = { provider: 'openai', baseUrl: `${server.url}/embeddings?api-version=1` };
  await (await embedderFor(embedding, { OPENAI_API_KEY: `bearer ${API_KEY}` })).embedder.probe();
  const { headers } = fetched.mock.calls[0][1];
  expect([headers['authorization'], headers['api-key']]).toEqual([`Bearer ${API_KEY}`, undefined]);
});

test('a redirect is followed within the address, and not to another', async () => {
  const elsewhere = await mistral();
  const redirect = (location) => ({ status: 307, headers: { location }, body: {} });
  const { server, embedder } = await setUp(() =>
    server.requests.length === 1 ? redirect('/v1/embeddings') : undefined,
  );
  expect(await embedder.probe()).toBe(64);
  server.fault = () => redirect(`${elsewhere.url}/v1/embeddings`);
  await embedder.embed(['a'], 64);
  expect(embedder.outage.reason).toMatch(new RegExp(`redirects to ${elsewhere.url}.*baseUrl`));
  expect(elsewhere.requests).toEqual([]);
});

// 127.0.0.1 is never sent through a proxy.
const HOST = '127.0.0.2';
const certificate = selfSigned(HOST);

async function network() {
  const [server, proxy] = [await mistral({ host: HOST }), await startHttpProxy('me:p@ssword')];
  const secure = await startProxy(server.url, HOST, certificate);
  onTestFinished(() => (proxy.stop(), secure.stop()));
  const probe = async (baseUrl, env) => {
    const { embedder } = await embedderFor({ provider: 'openai', baseUrl }, env);
    return (await embedder.probe()) ?? embedder.outage;
  };
  return { server, secure, proxy, probe, address: `http://me:p%40ssword@${proxy.host}` };
}

test('requests go through the proxy of their scheme, unless NO_PROXY exempts them', async () => {
  const { server, secure, proxy, probe, address } = await network();
  const env = { HTTP_PROXY: address, HTTPS_PROXY: address, RAG_EMBEDDING_CA: certificate.cert };
  for (const NO_PROXY of ['', '127.0.0.0/8'])
    for (const { url } of [server, secure]) expect(await probe(url, { ...env, NO_PROXY })).toBe(64);
  expect(proxy.seen).toEqual([`POST ${server.url}/v1/embeddings`, `CONNECT ${new URL(secure.url).host}`]);
});

test('a proxy that refuses is named, and its password is not', async () => {
  const { server, secure, proxy, probe } = await network();
  const address = `http://me:mistaken@${proxy.host}`;
  const env = { HTTP_PROXY: address, HTTPS_PROXY: address };
  for (const { reason } of await Promise.all([probe(server.url, env), probe(secure.url, env)])) {
    expect(reason).toMatch(new RegExp(`407.*through the proxy http://${proxy.host}`));
    expect(reason).not.toContain('mistaken');
  }
});

test('a private authority is named with the way to trust it', async () => {
  const { secure, probe, address } = await network();
  for (const env of [{}, { HTTPS_PROXY: address }, { RAG_EMBEDDING_CA: selfSigned(HOST).cert }]) {
    expect(await probe(secure.url, env)).toEqual({
      reason: expect.stringMatching(/self.signed certificate.*spec.embedding.caSecretRef.*RAG_EMBEDDING_CA/),
      needsAttention: true,
    });
  }
  expect((await probe(secure.url, { RAG_EMBEDDING_CA: '/etc/ca.pem' })).reason).toMatch(
    /holds no certificate/,
  );
  expect((await probe(secure.url, { HTTPS_PROXY: 'socks5://127.0.0.1:2' })).reason).toMatch(
    /HTTPS_PROXY must/,
  );
});

test('a spent quota is named, and splits nothing, although the probe still passes', async () => {
  const { server, embedder } = await setUp((input) =>
    input[0] === 'probe' ? undefined : openaiError(429, 'No credit.', 'insufficient_quota'),
  );
  await embedder.embed(numberedTexts(8), 64);
  expect(embedder.outage).toEqual({ reason: expect.stringContaining('billing'), needsAttention: true });
  expect(sizes(server)).toEqual([8, 1]);
});

test("an answer of 200 with no vectors gives the server's words, and a failure on one text its status", async () => {
  const wrong = await setUp(() => ({ status: 200, body: { error: 'Unexpected endpoint' } }));
  await wrong.embedder.probe();
  expect(wrong.embedder.outage.reason).toMatch(/baseUrl.*Unexpected endpoint/);

  const blocked = await setUp((input) => (input[0] === 'probe' ? undefined : { status: 403, body: {} }));
  await blocked.embedder.embed(['blocked'], 64);
  expect(blocked.embedder.outage.reason).toMatch(/fails on some texts.*403/);
});

test('Retry-After is followed for five minutes at most', () => {
  const answer = new Response('', { status: 429, headers: { 'retry-after': '86400' } });
  expect(toStatusError(answer, '', { texts: [], hasKey: true, secrets: [] }).retryAfterMs).toBe(300_000);
});

test("a proxy's password that is not percent-encoded, or that it refuses, needs attention", async () => {
  const proxy = createServer().on('connect', (_, socket) => socket.end('HTTP/1.1 407 Login\r\n\r\n'));
  await once(proxy.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void proxy.close());
  for (const [password, cause] of [
    ['100%sure', 'write it as %25'],
    ['wrong', 'refuses its login'],
  ]) {
    const env = { HTTPS_PROXY: `http://bob:${password}@127.0.0.1:${proxy.address().port}` };
    const { embedder } = await embedderFor({ provider: 'openai', baseUrl: 'https://provider.test' }, env);
    await embedder.probe();
    expect(embedder.outage).toEqual({ reason: expect.stringContaining(cause), needsAttention: true });
  }
});
