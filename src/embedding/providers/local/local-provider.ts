import { setImmediate as yieldToEvents } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import type { ModelRecipe } from '../../../api/recipe.js';
import { isDefaultLocalModel } from '../../../api/spec/embedding.js';
import type { Logger } from '../../../common/log.js';
import { reservePrefix, type Tokenizer } from '../../tokenizer.js';
import { type Provider, ProviderError, type TextRole } from '../provider.js';
import { downloadPrompts } from './download-model.js';
import { LazyLoader } from './lazy-loader.js';
import type { ModelHandle } from './lazy-model.js';
import { type ModelSettings, readBasicSettings, readModelSettings } from './model-settings.js';

export type LocalRecipe = Pick<ModelRecipe, 'model' | 'documentPrefix' | 'queryPrefix' | 'useModelSettings'>;

/** A prefix must leave this much of the model's limit to the text. */
const MIN_ROOM = { tokens: 8, bytes: 128 };

/** A model as one recipe uses it. */
export function createLocalProvider(
  handle: ModelHandle,
  recipe: LocalRecipe,
  env: NodeJS.ProcessEnv,
  log: Logger,
): Provider {
  const settings = new LazyLoader(recipe.model, env, async () => {
    const { folder, tokenizer, pools } = await handle.use((model) => model);
    if (recipe.useModelSettings) await downloadPrompts(recipe.model, folder, env);
    const { pooling, prompts } = await chooseSettings(folder, recipe, pools, log);
    const prefixes = {
      document: recipe.documentPrefix ?? prompts.document,
      query: recipe.queryPrefix ?? prompts.query,
    };
    checkRoom('query', reservePrefix(prefixes.query, tokenizer));
    return {
      pooling,
      prefixes,
      tokenizer: checkRoom('document', reservePrefix(prefixes.document, tokenizer)),
    };
  });

  return {
    maxTexts: 8,
    tokenizer: async () => (await settings.get()).tokenizer,
    async embed(texts, signal, role = 'document') {
      if (handle.closed) throw new ProviderError('deferred', 'no generation uses the model any more');
      return handle.use(async (model) => {
        const { pooling, prefixes } = await settings.get();
        const vectors: number[][] = [];
        let tokens = 0;
        // One at a time: in a quantised model a text's vector would depend on the others in its batch.
        for (const text of texts) {
          await yieldToEvents();
          signal.throwIfAborted();
          const embedded = await model.embed(prefixes[role], text, pooling);
          vectors.push(embedded.vector);
          tokens += embedded.tokens;
        }
        return { vectors, tokens };
      });
    },
  };
}

/** Warns where the vectors may not be those that the model was trained to give. */
async function chooseSettings(
  folder: string,
  recipe: LocalRecipe,
  pools: boolean,
  log: Logger,
): Promise<ModelSettings> {
  const { model, useModelSettings } = recipe;
  if (useModelSettings) {
    const own = await readModelSettings(folder);
    if (!own.statesPooling && !pools)
      log.warn({}, `the model ${model} has no 1_Pooling/config.json, so it is pooled by the mean`);
    return own;
  }

  const basic = await readBasicSettings(folder);
  if (isDefaultLocalModel(model)) return basic;
  const own = await readModelSettings(folder).catch(() => undefined);
  if (!isDeepStrictEqual([own?.pooling, own?.prompts], [basic.pooling, basic.prompts])) {
    const fix = 'set spec.embedding.useModelSettings to true to rebuild it with them';
    log.warn({}, `the index is made without the prompts or pooling of the model ${model}; ${fix}`);
  }
  return basic;
}

function checkRoom(role: TextRole, tokenizer: Tokenizer): Tokenizer {
  if (tokenizer.maxTokens >= MIN_ROOM.tokens && tokenizer.maxBytes >= MIN_ROOM.bytes) return tokenizer;
  throw new Error(`the prefix fills the model's token limit; set a shorter spec.embedding.${role}Prefix`);
}
