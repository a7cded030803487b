import { cpSync, existsSync, readdirSync, readFileSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { expect, inject, onTestFinished, test } from 'vitest';
import { chunkText } from '../../src/indexing/documents/chunk.js';
import { startHttpProxy } from '../rig/http-proxy.js';
import { freePort } from '../rig/system.js';
import { hub, localProvider, tinyModelFiles } from '../support/local-model.js';
import { tempFolder } from '../support/pipeline.js';

const folder = inject('modelFolder');
const provider = localProvider(folder);
const embed = async (from, texts) => (await from.embed(texts, new AbortController().signal)).vectors;
const dot = (a, b) => a.reduce((sum, number, index) => sum + number * b[index], 0);

test('vectors carry meaning, and do not depend on the batch', async () => {
  const [question, boots, stove] = await embed(provider, [
    'dry feet in the rain',
    'waterproof boots',
    'a gas stove',
  ]);
  expect(question).toHaveLength(384);
  expect(dot(question, boots)).toBeGreaterThan(dot(question, stove) + 0.2);
  expect(await embed(provider, ['waterproof boots'])).toEqual([boots]);
});

test("chunks fit the model's own limit, by its own tokenizer", async () => {
  const tokenizer = await provider.tokenizer();
  const chunks = chunkText(
    'Thermoelastic 1.25x buckling of 日本 plates. '.repeat(200),
    { maxTokens: 400, overlapTokens: 40 },
    tokenizer,
  );
  const { tokens } = await provider.embed(['word '.repeat(1000)], new AbortController().signal);
  expect([tokenizer.maxTokens, tokens]).toEqual([254, 256]);
  expect(Math.max(...chunks.map(tokenizer.count))).toBeLessThanOrEqual(254);
});

test('a hub name is downloaded once', async () => {
  let requests = 0;
  const env = await hub((url) => {
    requests++;
    const path = join(folder, url.replace('/acme/tiny/resolve/main/', ''));
    return existsSync(path) && readFileSync(path);
  });
  expect(await embed(localProvider('acme/tiny', { env }), ['boots'])).toEqual(
    await embed(provider, ['boots']),
  );
  requests = 0;
  await localProvider('acme/tiny', { env }).tokenizer();
  expect(requests).toBe(0);
});

test('the default model is refused if its checksum is wrong', async () => {
  const env = await hub(() => 'tampered');
  await expect(localProvider('all-MiniLM-L6-v2', { env }).tokenizer()).rejects.toThrow(
    'has the wrong checksum',
  );
  expect(readdirSync(join(env.RAG_CACHE_DIR, 'models'))).toEqual([]);
});

test('a folder with no model says what is missing', async () => {
  await expect(localProvider(tempFolder()).tokenizer()).rejects.toThrow(
    'has none of onnx/model_quantized.onnx',
  );
});

test('with the hub out of reach the default model comes from nowhere else, and the way out is named', async () => {
  const env = { HF_ENDPOINT: `http://127.0.0.1:${await freePort()}`, RAG_CACHE_DIR: tempFolder() };
  await expect(localProvider('all-MiniLM-L6-v2', { env }).tokenizer()).rejects.toThrow(
    /from the hub: fetch failed: connect ECONNREFUSED [\d.:]+; or set spec.embedding.model to a folder/,
  );
});

test('a cache in the layout of the Python wheels is used as it is', async () => {
  const env = await hub(() => undefined);
  const cached = join(env.RAG_CACHE_DIR, 'models/all-MiniLM-L6-v2');
  cpSync(folder, cached, { recursive: true });
  renameSync(join(cached, 'onnx/model_quantized.onnx'), join(cached, 'model.onnx'));
  expect(await embed(localProvider('all-MiniLM-L6-v2', { env }), ['boots'])).toEqual(
    await embed(provider, ['boots']),
  );
});

test('the token of the hub is not quoted', async () => {
  const env = { ...(await hub(() => undefined)), HF_TOKEN: 'hf_first\nsecond' };
  const { message } = await localProvider('acme/tiny', { env })
    .tokenizer()
    .catch((error) => error);
  expect(message).toContain('cannot download');
  expect(message).not.toMatch(/first|second/);
});

test('the hub is reached through a proxy, and so is each host that it redirects to', async () => {
  const [files, proxy] = [tinyModelFiles(), await startHttpProxy()];
  onTestFinished(proxy.stop);
  const { HF_ENDPOINT: storage } = await hub(
    (url) => files[url.replace('/acme/tiny/resolve/main/', '')],
    '127.0.0.2',
  );
  const env = { ...(await hub((url) => new URL(url, storage))), HTTP_PROXY: proxy.host };
  expect(await embed(localProvider('acme/tiny', { env }), ['a'])).toHaveLength(1);
  expect(proxy.seen).toContain(`GET ${storage}/acme/tiny/resolve/main/model.onnx`);
  expect(proxy.seen.filter((line) => !line.includes(storage))).toEqual([]);
});
