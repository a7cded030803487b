import { existsSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import * as tokenizers from '@huggingface/tokenizers';
import type * as Onnx from 'onnxruntime-web';
import { z } from 'zod';
import type { Logger } from '../../common/log.js';
import type { Tokenizer } from '../tokens.js';

export interface LocalModel {
  tokenizer: Tokenizer;
  /** A vector of length 1. Text beyond the model's limit is not read. */
  embed(text: string): Promise<{ vector: number[]; tokens: number }>;
}

export const WEIGHT_FILES = [
  'onnx/model_quantized.onnx',
  'onnx/model.onnx',
  'model_quantized.onnx',
  'model.onnx',
];
export const SETTINGS_FILES = ['tokenizer_config.json', 'sentence_bert_config.json', '1_Pooling/config.json'];

const settingsSchema = z.looseObject({
  max_seq_length: z.number().nullish(),
  model_max_length: z.number().nullish(),
  pooling_mode_cls_token: z.boolean().optional(),
  pooling_mode_lasttoken: z.boolean().optional(),
});
type Settings = z.output<typeof settingsSchema>;

// The package's own declarations do not resolve under Node's module rules.
interface Encoder {
  encode(text: string, options?: { add_special_tokens: boolean }): { ids: number[] };
}
const { Tokenizer: HubTokenizer } = tokenizers as {
  Tokenizer: new (tokenizer: unknown, config: unknown) => Encoder;
};

/** Loads a sentence-transformers model that was exported to ONNX. */
export async function loadModel(folder: string, log: Logger): Promise<LocalModel> {
  const weights = WEIGHT_FILES.map((file) => join(folder, file)).find((path) => existsSync(path));
  if (!weights) throw new Error(`${folder} has none of ${WEIGHT_FILES.join(', ')}`);
  const settings = await readSettings(folder);
  const encoder = new HubTokenizer(
    JSON.parse(await readFile(join(folder, 'tokenizer.json'), 'utf8')),
    settings,
  );
  // Tokenizers with no limit of their own state an absurd one.
  const stated = settings.max_seq_length ?? settings.model_max_length ?? Infinity;
  const limit = stated <= 100_000 ? stated : 512;

  const onnx = await onnxRuntime(log);
  const session = await onnx.InferenceSession.create(await readFile(weights));

  return {
    tokenizer: {
      count: (text) => encoder.encode(text, { add_special_tokens: false }).ids.length,
      maxTokens: limit - encoder.encode('').ids.length,
      // A word of any length can be one unknown token.
      maxBytes: limit * 16,
    },
    async embed(text) {
      const { ids } = encoder.encode(text);
      ids.splice(limit - 1, Math.max(0, ids.length - limit));
      const inputs: Record<string, number[]> = {
        input_ids: ids,
        attention_mask: ids.map(() => 1),
        position_ids: ids.map((_, index) => index),
      };
      const feeds = session.inputNames.map((name) => {
        const values = BigInt64Array.from(inputs[name] ?? ids.map(() => 0), BigInt);
        return [name, new onnx.Tensor('int64', values, [1, ids.length])] as const;
      });
      const outputs = await session.run(Object.fromEntries(feeds));
      const output = outputs['sentence_embedding'] ?? Object.values(outputs)[0];
      if (!(output?.data instanceof Float32Array))
        throw new Error('the model does not put out 32-bit floats');
      return { vector: pool(output.data, output.dims.at(-1) ?? 0, settings), tokens: ids.length };
    },
  };
}

async function readSettings(folder: string): Promise<Settings> {
  const settings: Settings = {};
  for (const path of SETTINGS_FILES.map((file) => join(folder, file)).filter((file) => existsSync(file))) {
    Object.assign(settings, settingsSchema.parse(JSON.parse(await readFile(path, 'utf8'))));
  }
  return settings;
}

/** npm drops the optional native runtime when its install script cannot download GPU libraries. */
async function onnxRuntime(log: Logger): Promise<typeof Onnx> {
  const native = 'onnxruntime-node';
  // It would otherwise report its use to its maker.
  process.env['ORT_DISABLE_TELEMETRY'] ??= '1';
  try {
    return (await import(native)) as typeof Onnx;
  } catch {
    const fix = 'for the native one, install again with ONNXRUNTIME_NODE_INSTALL=skip';
    log.warn({}, `using the slower WebAssembly runtime for the local model; ${fix}`);
    return import('onnxruntime-web');
  }
}

/** One vector from a row of `width` numbers per token. */
function pool(states: Float32Array, width: number, settings: Settings): number[] {
  let rows = states;
  if (settings.pooling_mode_cls_token) rows = states.subarray(0, width);
  if (settings.pooling_mode_lasttoken) rows = states.subarray(-width);
  const sum = new Array<number>(width).fill(0);
  rows.forEach((value, index) => (sum[index % width] = (sum[index % width] ?? 0) + value));
  const length = Math.hypot(...sum);
  return sum.map((value) => Math.fround(value / length));
}
