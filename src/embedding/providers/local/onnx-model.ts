import { existsSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import * as tokenizers from '@huggingface/tokenizers';
import type * as Onnx from 'onnxruntime-common';
import type { Logger } from '../../../common/log.js';
import type { Tokenizer } from '../../tokenizer.js';
import { findWeights, type Weights } from './find-weights.js';
import { readConfig } from './model-settings.js';
import { pool, type Pooling } from './pooling.js';

export interface LocalModel {
  folder: string;
  tokenizer: Tokenizer;
  /** Whether the graph does its own pooling. */
  pools: boolean;
  /** A vector of length 1. Text beyond the model's limit is not read. */
  embed(prefix: string, text: string, pooling: Pooling): Promise<{ vector: number[]; tokens: number }>;
  release(): Promise<void>;
}

const POOLED_OUTPUT = 'sentence_embedding';

// The package's own declarations do not resolve under Node's module rules.
interface Encoder {
  encode(text: string, options?: { add_special_tokens: boolean }): { ids: number[] };
}
const { Tokenizer: HubTokenizer } = tokenizers as {
  Tokenizer: new (tokenizer: unknown, config: unknown) => Encoder;
};

/** Loads a sentence-transformers model that was exported to ONNX. */
export async function loadModel(folder: string, log: Logger): Promise<LocalModel> {
  const weights = await findWeights(folder);
  const config = await readConfig(folder);
  const encoder = new HubTokenizer(
    JSON.parse(await readFile(join(folder, 'tokenizer.json'), 'utf8')),
    config,
  );
  // Tokenizers with no limit of their own state an absurd one.
  const stated = config.max_seq_length ?? config.model_max_length ?? Infinity;
  const limit = stated <= 100_000 ? stated : 512;
  const { onnx, session } = await openSession(folder, weights, log);

  return {
    folder,
    tokenizer: {
      count: (text) => encoder.encode(text, { add_special_tokens: false }).ids.length,
      maxTokens: limit - encoder.encode('').ids.length,
      // A word of any length can be one unknown token.
      maxBytes: limit * 16,
    },
    pools: session.outputNames.includes(POOLED_OUTPUT),
    async embed(prefix, text, { modes, includePrompt }) {
      const { ids } = encoder.encode(prefix + text);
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
      const output = outputs[POOLED_OUTPUT] ?? Object.values(outputs)[0];
      if (!(output?.data instanceof Float32Array))
        throw new Error('the model does not put out 32-bit floats');

      const skipped = includePrompt ? 0 : countPromptTokens(encoder, prefix);
      const perToken = output.dims.length > 2;
      const vector = pool(
        output.data,
        output.dims.at(-1) ?? 0,
        perToken ? modes : ['mean'],
        perToken ? skipped : 0,
      );
      return { vector, tokens: ids.length };
    },
    release: () => session.release(),
  };
}

/** With the marker that opens a text, and without the one that ends it. */
function countPromptTokens(encoder: Encoder, prefix: string): number {
  if (prefix === '') return 0;
  const { ids } = encoder.encode(prefix);
  return ids.length - Number(ids.at(-1) === encoder.encode('').ids.at(-1));
}

async function openSession(
  folder: string,
  { graph, external }: Weights,
  log: Logger,
): Promise<{ onnx: typeof Onnx; session: Onnx.InferenceSession }> {
  const missing = external.find(({ path }) => !existsSync(join(folder, path)));
  if (missing) throw new Error(`${folder} lacks ${missing.path}, which holds weights for ${graph}`);

  const native = await importNativeRuntime(log);
  // The native runtime finds the other files from the graph's path. WebAssembly sees no files.
  if (native && external.length > 0)
    return { onnx: native, session: await native.InferenceSession.create(join(folder, graph)) };
  const onnx = native ?? (await importRuntime('#onnxruntime-web'));
  const externalData = await Promise.all(
    external.map(async ({ location, path }) => ({
      path: location,
      data: await readFile(join(folder, path)),
    })),
  );
  return {
    onnx,
    session: await onnx.InferenceSession.create(await readFile(join(folder, graph)), { externalData }),
  };
}

/** The package carries the native runtime for some platforms only, and it needs glibc on Linux. */
async function importNativeRuntime(log: Logger): Promise<typeof Onnx | undefined> {
  // It would otherwise report its use to its maker.
  process.env['ORT_DISABLE_TELEMETRY'] ??= '1';
  try {
    return await importRuntime('#onnxruntime-node');
  } catch {
    const cause = `this install has no native one that loads on ${process.platform}/${process.arch}`;
    log.warn({}, `using the slower WebAssembly runtime for the local model; ${cause}`);
    return undefined;
  }
}

/** `imports` in package.json maps these names into vendor/, which scripts/vendor.js fills. */
async function importRuntime(name: '#onnxruntime-node' | '#onnxruntime-web'): Promise<typeof Onnx> {
  return (await import(name)) as typeof Onnx;
}
