import { once } from 'node:events';
import { mkdirSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { dirname, join } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { LocalModels } from '../../src/embedding/providers/local/model-cache.js';
import { recordingLog, tempFolder } from './pipeline.js';

export const localProvider = (model: string, { env = {}, log = recordingLog(), ...recipe } = {}) =>
  new LocalModels(env, log).provide({ model, ...recipe });

/** A hub that answers from `fileOf`, or redirects to the URL that it gives, and an environment with it and an empty cache. */
export async function hub(fileOf, host = '127.0.0.1') {
  const server = createServer((request, response) => {
    const file = fileOf(request.url);
    if (file instanceof URL) response.writeHead(302, { location: file.href }).end();
    else response.writeHead(file ? 200 : 404).end(file);
  }).listen(0, host);
  await once(server, 'listening');
  onTestFinished(() => void server.close());
  return { HF_ENDPOINT: `http://${host}:${server.address().port}`, RAG_CACHE_DIR: tempFolder() };
}

/** The tiny model's output for each token. */
const STATES = {
  '[UNK]': [1, 1, 1],
  '[CLS]': [1, 0, 0],
  '[SEP]': [0, 0, 2],
  a: [0, 4, 0],
  b: [3, -1, 0],
  passage: [0, 0, 5],
  query: [7, 0, 0],
};

export const unit = (...vector: number[]) =>
  vector.map((number) => expect.closeTo(number / Math.hypot(...vector), 6));

const varint = (number) => (number < 128 ? [number] : [(number & 127) | 128, ...varint(number >> 7)]);

/** A protobuf message, from pairs of a field's number and its value. */
const message = (...fields) =>
  Buffer.concat(
    fields.flatMap(([field, value]) =>
      typeof value === 'number'
        ? [Buffer.from([...varint(field * 8), ...varint(value)])]
        : [Buffer.from([...varint(field * 8 + 2), ...varint(Buffer.byteLength(value))]), Buffer.from(value)],
    ),
  );

/** An ONNX graph that looks each token up in `table`, which is in the file `location` if there is one. */
function lookUpGraph(table: Buffer, location?: string) {
  const [FLOAT, INT64] = [1, 7];
  const port = (name, type, rank) => {
    const shape = message(...Array.from({ length: rank }, (_, at) => [1, message([2, `axis${at}`])]));
    return message([1, name], [2, message([1, message([1, type], [2, shape])])]);
  };
  const data = location
    ? [
        [13, message([1, 'location'], [2, location])],
        [14, 1],
      ]
    : [[9, table]];
  const tensor = message([1, Object.keys(STATES).length], [1, 3], [2, FLOAT], [8, 'table'], ...data);
  const node = message([1, 'table'], [1, 'input_ids'], [2, 'states'], [4, 'Gather']);
  const graph = message(
    [1, node],
    [2, 'tiny'],
    [5, tensor],
    [11, port('input_ids', INT64, 2)],
    [12, port('states', FLOAT, 3)],
  );
  return message([1, 8], [7, graph], [8, message([2, 13])]);
}

/** A real ONNX model whose vectors can be worked out by hand. It reads 32 tokens. */
export function tinyModelFiles({ pooling = undefined, prompts = undefined, location = undefined } = {}) {
  const table = Buffer.from(Float32Array.from(Object.values(STATES).flat()).buffer);
  const vocab = Object.fromEntries(Object.keys(STATES).map((token, id) => [token, id]));
  const tokenizer = {
    added_tokens: [],
    normalizer: null,
    decoder: null,
    pre_tokenizer: { type: 'BertPreTokenizer' },
    post_processor: { type: 'BertProcessing', cls: ['[CLS]', 1], sep: ['[SEP]', 2] },
    model: { type: 'WordPiece', vocab, unk_token: '[UNK]', continuing_subword_prefix: '##' },
  };
  return {
    'tokenizer.json': JSON.stringify(tokenizer),
    'sentence_bert_config.json': JSON.stringify({ max_seq_length: 32 }),
    'model.onnx': lookUpGraph(table, location),
    ...(location && { [location]: table }),
    ...(pooling && { '1_Pooling/config.json': JSON.stringify(pooling) }),
    ...(prompts && { 'config_sentence_transformers.json': JSON.stringify(prompts) }),
  };
}

export function writeFiles(files, folder = tempFolder()) {
  for (const [path, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), content);
  }
  return folder;
}
