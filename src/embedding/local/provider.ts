import { setImmediate as yieldToEvents } from 'node:timers/promises';
import { messageOf } from '../../common/errors.js';
import type { Logger } from '../../common/log.js';
import { type Provider, ProviderError } from '../provider.js';
import { modelFolder } from './folder.js';
import { type LocalModel, loadModel } from './model.js';

const RELOAD_AFTER_MS = 60_000;

export function localProvider(name: string, env: NodeJS.ProcessEnv, log: Logger): Provider {
  let loading: Promise<LocalModel> | undefined;

  function model(): Promise<LocalModel> {
    loading ??= modelFolder(name, env, log)
      .then((folder) => loadModel(folder, log))
      .catch((error: unknown) => {
        setTimeout(() => (loading = undefined), RELOAD_AFTER_MS).unref();
        throw new ProviderError('misconfigured', `cannot load the local model ${name}: ${messageOf(error)}`);
      });
    return loading;
  }

  return {
    maxTexts: 8,
    tokenizer: async () => (await model()).tokenizer,
    async embed(texts, signal) {
      const loaded = await model();
      const vectors: number[][] = [];
      let tokens = 0;
      // One at a time: in a quantised model a text's vector would depend on the others in its batch.
      for (const text of texts) {
        await yieldToEvents();
        signal.throwIfAborted();
        const embedded = await loaded.embed(text);
        vectors.push(embedded.vector);
        tokens += embedded.tokens;
      }
      return { vectors, tokens };
    },
  };
}
