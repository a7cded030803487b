import { once } from 'node:events';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { expect, inject, onTestFinished, test } from 'vitest';
import { localProvider } from '../../src/embedding/local/provider.js';
import { chunkText } from '../../src/runtime/documents/chunk.js';
import { recordingLog, tempFolder } from '../support/pipeline.js';

const folder = inject('modelFolder');
const provider = localProvider(folder, {}, recordingLog());
const embed = async (from, texts) => (await from.embed(texts, new AbortController().signal)).vectors;
const dot = (a, b) => a.reduce((sum, number, index) => sum + number * b[index], 0);

/** A hub that answers from `fileOf`, and the environment that uses it with an empty cache and no pip. */
async function hub(fileOf) {
  const server = createServer((request, response) => {
    const bytes = fileOf(request.url);
    response.writeHead(bytes ? 200 : 404).end(bytes);
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => void server.close());
  return {
    HF_ENDPOINT: `http://127.0.0.1:${server.address().port}`,
    RAG_CACHE_DIR: tempFolder(),
    PATH: tempFolder(),
  };
}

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
  expect(await embed(localProvider('acme/tiny', env, recordingLog()), ['boots'])).toEqual(
    await embed(provider, ['boots']),
  );
  requests = 0;
  await localProvider('acme/tiny', env, recordingLog()).tokenizer();
  expect(requests).toBe(0);
});

test('the default model is refused if its checksum is wrong', async () => {
  const env = await hub(() => 'tampered');
  await expect(localProvider('all-MiniLM-L6-v2', env, recordingLog()).tokenizer()).rejects.toThrow(
    'has the wrong checksum',
  );
  expect(readdirSync(env.RAG_CACHE_DIR)).toEqual([]);
});

test('a folder with no model says what is missing', async () => {
  await expect(localProvider(tempFolder(), {}, recordingLog()).tokenizer()).rejects.toThrow(
    'has none of onnx/model_quantized.onnx',
  );
});
