import { describe, expect, test } from 'vitest';
import { buildRecipe } from '../../src/api/recipe.js';
import { EmbedderPool } from '../../src/embedding/embedder-pool.js';
import { API_KEY, mistralError, toVector } from '../rig/embedding-server.js';
import { freePort, until } from '../rig/system.js';
import { mistral, buildPipeline, recordingLog } from '../support/pipeline.js';

const events = { request() {}, outage() {} };
const texts = (count) => Array.from({ length: count }, (_, n) => `text number ${n}`);
const vectors = (all) => all.map((text) => ({ kind: 'vector', vector: toVector(text, 64) }));
const kinds = (results) => results.map(({ kind }) => kind);

describe.each(['mistral', 'openai'])('the %s provider', (provider) => {
  async function setUp({ server: limits = {}, key = `${API_KEY}\n`, ...settings } = {}) {
    const server = await mistral(limits);
    const { spec } = buildPipeline({ embedding: { provider, baseUrl: server.url, ...settings } });
    const env = { MISTRAL_API_KEY: key, OPENAI_API_KEY: key };
    const own = buildRecipe(spec).embedding;
    const options = {
      spec: spec.embedding,
      own,
      joinUpTo: 64,
      env,
      log: recordingLog(),
      events: () => events,
    };
    const embedder = await new EmbedderPool(options).get(own);
    return { server, embedder };
  }

  test('probes the dimension, batches, and embeds equal texts once', async () => {
    const { server, embedder } = await setUp({ batchSize: 10 });
    expect(await embedder.probe()).toBe(64);
    const [first, second] = await Promise.all([
      embedder.embed([...texts(25), ...texts(5)], 64),
      embedder.embed(texts(3), 64),
    ]);
    expect([first, second]).toEqual([vectors([...texts(25), ...texts(5)]), vectors(texts(3))]);
    expect(server.requests.map(({ input }) => input.length).sort((a, b) => a - b)).toEqual([1, 5, 10, 10]);
  });

  test('takes an address that ends in /v1, and vectors in any order', async () => {
    const server = await mistral();
    server.fault = (_, reply) => void reply.body.data.reverse();
    const { embedder } = await setUp({ baseUrl: `${server.url}/v1/` });
    expect(await embedder.embed(texts(4), 64)).toEqual(vectors(texts(4)));
  });

  test('splits a request that is too big, and learns from it', async () => {
    const { server, embedder } = await setUp({ server: { maxTokens: 100 } });
    expect(await embedder.embed(texts(100), 64)).toEqual(vectors(texts(100)));
    server.requests.length = 0;
    await embedder.embed(
      texts(100).map((text) => `${text}!`),
      64,
    );
    expect(Math.max(...server.requests.map(({ input }) => input.length))).toBeLessThan(40);
  });

  test('refuses only the text that the model refuses', async () => {
    const { embedder } = await setUp();
    const results = await embedder.embed(['a', 'b', 'x'.repeat(40_000), 'c'], 64);
    expect(kinds(results)).toEqual(['vector', 'vector', 'refused', 'vector']);
    expect([results[2].detail, embedder.outage]).toEqual([expect.stringContaining('8192'), undefined]);
  });

  test.each([500, 403])('leaves waiting only the text that the server answers with %i', async (status) => {
    const { server, embedder } = await setUp();
    server.fault = (input) => (input.includes('b') ? mistralError(status, 'oops') : undefined);
    expect(kinds(await embedder.embed(['a', 'b', 'c'], 64))).toEqual(['vector', 'waiting', 'vector']);
  });

  test('does not take one passing refusal for final', async () => {
    const { server, embedder } = await setUp();
    server.fault = () => (server.requests.length === 1 ? mistralError(400, 'hiccup') : undefined);
    expect(await embedder.embed(['a'], 64)).toEqual(vectors(['a']));
  });

  test('honours Retry-After, and backs off without it', async () => {
    const { server, embedder } = await setUp();
    const replies = [
      mistralError(429, 'Rate limit', '1300', { 'retry-after': '1' }),
      mistralError(429, 'Capacity', '3505'),
      mistralError(503, 'Down'),
    ];
    server.fault = () => replies.shift();
    expect(await embedder.embed(['a'], 64)).toEqual(vectors(['a']));
    expect(server.requests[1].at - server.requests[0].at).toBeGreaterThanOrEqual(990);
    expect(server.requests).toHaveLength(4);
  });

  test('sends nothing more during a long Retry-After', async () => {
    const { server, embedder } = await setUp();
    server.fault = () =>
      mistralError(429, 'Rate limit', '1300', {
        'retry-after': new Date(Date.now() + 3_600_000).toUTCString(),
      });
    expect(kinds([...(await embedder.embed(['a'], 64)), ...(await embedder.embed(['b'], 64))])).toEqual([
      'waiting',
      'waiting',
    ]);
    expect(server.requests).toHaveLength(1);
  });

  test.each([
    ['a wrong key', { key: 'wrong-key' }, '401: the API key is wrong'],
    ['a wrong model', { model: 'unknown-model' }, 'Invalid model: unknown-model'],
  ])('%s is an outage, and no text is blamed', async (_, settings, reason) => {
    const { embedder } = await setUp(settings);
    expect(kinds(await embedder.embed(texts(8), 64))).toEqual(Array(8).fill('waiting'));
    expect(embedder.outage).toEqual({ reason: expect.stringContaining(reason), needsAttention: true });
  });

  test('a key may be stored with its scheme', async () => {
    const { embedder } = await setUp({ key: `Bearer ${API_KEY}` });
    expect(await embedder.probe()).toBe(64);
  });

  test('says when it cannot connect', async () => {
    const { embedder } = await setUp({ baseUrl: `http://127.0.0.1:${await freePort()}` });
    expect([await embedder.probe(), embedder.outage.reason]).toEqual([
      undefined,
      expect.stringContaining('ECONNREFUSED'),
    ]);
  });

  test('times out, and recovers', async () => {
    const { server, embedder } = await setUp({ timeoutSeconds: 1 });
    server.fault = () => 'hang';
    expect([await embedder.probe(), embedder.outage.reason]).toEqual([
      undefined,
      expect.stringContaining('no answer within 1 s'),
    ]);
    server.fault = undefined;
    expect([await until('recovery', () => embedder.probe()), embedder.outage]).toEqual([64, undefined]);
  });

  test('keeps the key out of what it reports', async () => {
    const { server, embedder } = await setUp();
    server.fault = () => mistralError(400, `Bad header Bearer ${API_KEY}`);
    await embedder.probe();
    expect(embedder.outage.reason).toContain('Bearer [redacted]');
  });

  test.each([
    ['too few vectors', (body) => ({ ...body, data: body.data.slice(1) }), /0 vectors for 1 texts/],
    ['the wrong size', (body) => ({ ...body, data: [{ embedding: [1, 2] }] }), /2 dimensions, not 64/],
    ['a zero vector', (body) => ({ ...body, data: [{ embedding: Array(64).fill(0) }] }), /zero vector/],
    [
      'a number that is not finite',
      (body) => JSON.stringify(body).replace(/\[0\.\d+/, '[1e999'),
      /not finite|not a list/,
    ],
    ['a page of HTML', () => '<html>', /not a list of embeddings/],
  ])('refuses %s', async (_, spoil, reason) => {
    const { server, embedder } = await setUp();
    server.fault = (_, reply) => ({ status: 200, body: spoil(reply.body) });
    expect(kinds(await embedder.embed(['a'], 64))).toEqual(['waiting']);
    expect(embedder.outage.reason).toMatch(reason);
  });

  test('asks for a dimension, and checks it where the model has only one', async () => {
    expect(await (await setUp({ model: 'codestral-embed', dimensions: 32 })).embedder.probe()).toBe(32);
    expect(await (await setUp({ model: 'mistral-embed', dimensions: 64 })).embedder.probe()).toBe(64);
    const { embedder } = await setUp({ model: 'mistral-embed', dimensions: 32 });
    expect([await embedder.probe(), embedder.outage.reason]).toEqual([
      undefined,
      expect.stringContaining('64 dimensions, not 32'),
    ]);
  });
});
