import { readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test, vi } from 'vitest';
import { chunkText } from '../../src/indexing/documents/chunk.js';
import { embedderFor } from '../support/embedder.js';
import { hub, localProvider, tinyModelFiles, unit, writeFiles } from '../support/local-model.js';
import { recordingLog } from '../support/pipeline.js';

const { signal } = new AbortController();
const embed = async (provider, text, role = 'document') =>
  (await provider.embed([text], signal, role)).vectors[0];
const tiny = (files, recipe = {}) =>
  localProvider(writeFiles(tinyModelFiles(files)), { useModelSettings: true, ...recipe });
const serve = (files) => hub((url) => files[url.replace('/acme/tiny/resolve/main/', '')]);

const E5 = { prompts: { query: 'query ', document: '', passage: 'passage ' } };

// The tokens of "a b" are [1, 0, 0], [0, 4, 0], [3, -1, 0] and [0, 0, 2].
const MEAN = [4, 3, 2];

test.each([
  [{}, MEAN, MEAN],
  [{ pooling_mode: 'cls' }, [1, 0, 0], MEAN],
  [{ pooling_mode: 'lasttoken' }, [0, 0, 1], MEAN],
  [{ pooling_mode: 'weightedmean' }, [10, 5, 8], MEAN],
  [{ pooling_mode: ['mean_sqrt_len_tokens', 'cls'] }, [2, 1.5, 1, 1, 0, 0], MEAN],
  [{ pooling_mode_max_tokens: true, pooling_mode_mean_tokens: false }, [3, 4, 2], MEAN],
  [{ pooling_mode_mean_tokens: true, pooling_mode_cls_token: true }, [1, 0, 0, 1, 0.75, 0.5], [1, 0, 0]],
  [{ pooling_mode_lasttoken: true, pooling_mode_cls_token: true }, [1, 0, 0, 0, 0, 2], [0, 0, 1]],
])('the pooling %j applies, and without useModelSettings is as released', async (pooling, own, released) => {
  expect(await embed(tiny({ pooling }), 'a b')).toEqual(unit(...own));
  expect(await embed(tiny({ pooling, prompts: E5 }, { useModelSettings: undefined }), 'a b')).toEqual(
    unit(...released),
  );
});

test('a pooling that is not known is an error, but not for an index that never used it', async () => {
  const pooling = { pooling_mode: 'attention' };
  await expect(tiny({ pooling }).tokenizer()).rejects.toThrow(/1_Pooling\/config.json: pooling_mode.*"cls"/);
  expect(await embed(tiny({ pooling }, { useModelSettings: undefined }), 'a b')).toEqual(unit(...MEAN));
});

test.each([
  [{}, true, /no 1_Pooling/],
  [{ pooling: { pooling_mode: 'cls' } }, undefined, /set spec.embedding.useModelSettings to true/],
  [{ pooling: { pooling_mode: 'mean' } }, undefined, /^$/],
])('%j with useModelSettings %s warns %s', async (files, useModelSettings, warning) => {
  const log = recordingLog();
  await tiny(files, { useModelSettings, log }).tokenizer();
  expect(log.lines.filter((line) => !line.includes('WebAssembly')).join()).toMatch(warning);
});

test.each([
  ['its prompts', E5, {}, [1, 4, 7], [8, 4, 2]],
  [
    'its default prompt',
    { prompts: { any: 'query ' }, default_prompt_name: 'any' },
    {},
    [8, 4, 2],
    [8, 4, 2],
  ],
  ['a prompt for questions alone', { prompts: { query: 'query ' } }, {}, [1, 4, 2], [8, 4, 2]],
  ["the manifest's prefixes first", E5, { documentPrefix: '', queryPrefix: 'b ' }, [1, 4, 2], [4, 3, 2]],
])('a model is given %s', async (_, prompts, recipe, document, query) => {
  const provider = tiny({ prompts }, recipe);
  expect([await embed(provider, 'a'), await embed(provider, 'a', 'query')]).toEqual([
    unit(...document),
    unit(...query),
  ]);
});

test('a prompt is left out of the pooling if the model says so', async () => {
  expect(await embed(tiny({ prompts: E5, pooling: { include_prompt: false } }), 'a')).toEqual(unit(0, 4, 2));
});

test("a prefix counts against the model's limit, so that no chunk is cut short", async () => {
  const provider = tiny({}, { documentPrefix: 'passage '.repeat(10) });
  const chunk = async (words) =>
    chunkText('a '.repeat(words), { maxTokens: 400, overlapTokens: 0 }, await provider.tokenizer());
  expect([(await chunk(20)).length, (await chunk(21)).length]).toEqual([1, 2]);
  expect(await embed(provider, 'a '.repeat(20))).toEqual(unit(1, 80, 52));
  for (const field of ['documentPrefix', 'queryPrefix'])
    await expect(tiny({}, { [field]: 'a '.repeat(30) }).tokenizer()).rejects.toThrow(
      `shorter spec.embedding.${field}`,
    );
});

test('a cache without the prompts serves an old index offline, and gains them for a new one', async () => {
  const env = await serve(tinyModelFiles({ prompts: E5 }));
  writeFiles(tinyModelFiles(), join(env.RAG_CACHE_DIR, 'models/acme--tiny'));
  const offline = { ...env, HF_ENDPOINT: 'http://127.0.0.1:2' };
  const own = (env) => localProvider('acme/tiny', { env, useModelSettings: true });

  expect(await embed(localProvider('acme/tiny', { env: offline }), 'a')).toEqual(unit(1, 4, 2));
  await expect(own(offline).tokenizer()).rejects.toThrow('config_sentence_transformers.json');
  for (const one of [env, offline]) expect(await embed(own(one), 'a')).toEqual(unit(1, 4, 7));
  expect(await embed(localProvider('acme/tiny', { env }), 'a')).toEqual(unit(1, 4, 2));
});

test('a model that has no prompts needs the hub only once', async () => {
  const env = await serve(tinyModelFiles());
  for (const HF_ENDPOINT of [env.HF_ENDPOINT, 'http://127.0.0.1:2']) {
    const provider = localProvider('acme/tiny', { env: { ...env, HF_ENDPOINT }, useModelSettings: true });
    expect(await embed(provider, 'a')).toEqual(unit(1, 4, 2));
  }
});

describe('weights in a file of their own', () => {
  const files = tinyModelFiles({ location: 'model.onnx_data' });

  test('are downloaded and loaded, also into a cache that lacks them', async () => {
    const env = await serve(files);
    for (let round = 0; round < 2; round++) {
      expect(await embed(localProvider('acme/tiny', { env }), 'a b')).toEqual(unit(...MEAN));
      rmSync(join(env.RAG_CACHE_DIR, 'models/acme--tiny/model.onnx_data'));
    }
  });

  test('are named if a folder lacks them', async () => {
    const folder = writeFiles(files);
    rmSync(join(folder, 'model.onnx_data'));
    await expect(localProvider(folder).tokenizer()).rejects.toThrow('lacks model.onnx_data');
  });

  test("are not downloaded to outside the model's folder", async () => {
    const env = await serve(tinyModelFiles({ location: '../outside' }));
    await expect(localProvider('acme/tiny', { env }).tokenizer()).rejects.toThrow(
      'not plainly in its folder',
    );
    expect(readdirSync(join(env.RAG_CACHE_DIR, 'models'))).toEqual(['acme--tiny']);
  });

  test('are loaded by the WebAssembly runtime too', async ({ onTestFinished }) => {
    vi.doMock('#onnxruntime-node', () => Promise.reject(new Error('not installed')));
    onTestFinished(() => vi.doUnmock('#onnxruntime-node'));
    const log = recordingLog();
    expect(await embed(localProvider(writeFiles(files), { log }), 'a b')).toEqual(unit(...MEAN));
    expect(log.lines.join()).toContain('WebAssembly');
  });
});

test('a model is loaded once for all that use it, and freed when none does', async () => {
  const model = writeFiles(tinyModelFiles());
  const { embedder, embedders, own } = await embedderFor({ provider: 'local', model });
  expect(await embedder.probe()).toBe(3);
  // From here on, only a model that is still in memory works.
  rmSync(join(model, 'model.onnx'));
  const other = { ...own, apiKeySecretRef: { name: 'other', key: 'apiKey' }, documentPrefix: 'b ' };
  embedders.retain([other]);
  expect(await (await embedders.get(other)).probe()).toBe(3);

  embedders.retain([]);
  expect(await embedder.embed(['a'], 3)).toEqual([{ kind: 'waiting' }]);
  const again = await embedders.get(own);
  expect([await again.probe(), again.outage.reason]).toEqual([
    undefined,
    expect.stringContaining('has none of'),
  ]);
});

test('a model that is freed in mid-request finishes it', async () => {
  const { embedder, embedders } = await embedderFor({
    provider: 'local',
    model: writeFiles(tinyModelFiles()),
  });
  await embedder.probe();
  const embedding = embedder.embed(['a', 'a b'], 3);
  await new Promise(setImmediate);
  embedders.retain([]);
  expect((await embedding).map(({ vector }) => vector)).toEqual([unit(1, 4, 2), unit(...MEAN)]);
});
