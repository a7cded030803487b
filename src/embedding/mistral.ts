// The SDK's root import costs over a second and 75 MB, so only these parts are loaded.
import { MistralCore } from '@mistralai/mistralai/core.js';
import { embeddingsCreate } from '@mistralai/mistralai/funcs/embeddingsCreate.js';
import { HTTPClient } from '@mistralai/mistralai/lib/http.js';
import { MistralError } from '@mistralai/mistralai/models/errors/mistralerror.js';
import {
  askingForDimensions,
  type HostedOptions,
  inTextOrder,
  notEmbeddings,
  statusError,
  unreachable,
} from './http.js';
import type { Provider } from './provider.js';
import { estimatingTokenizer } from './tokens.js';

// The SDK's debug output would print the key and the texts. A silent logger is no cure: each answer is then parsed twice.
delete process.env['MISTRAL_DEBUG'];

export function mistralProvider({ model, dimensions, baseUrl, apiKey }: HostedOptions): Provider {
  // The SDK adds /v1 itself.
  const clientFor = (signal: AbortSignal): MistralCore =>
    new MistralCore({
      apiKey,
      serverURL: baseUrl?.replace(/(\/v1)?\/*$/, ''),
      // The SDK clones each request, and a clone stops following the signal at the next garbage collection.
      httpClient: new HTTPClient({
        fetcher: (request: Request | string | URL) => fetch(request, { signal }),
      }),
    });
  return {
    maxTexts: 256,
    tokenizer: () => Promise.resolve(estimatingTokenizer),
    embed: askingForDimensions(dimensions, async (inputs, outputDimension, signal) => {
      const client = clientFor(signal);
      const result = await embeddingsCreate(client, { model, inputs, outputDimension }, { signal }).catch(
        (error: unknown) => ({ ok: false as const, error }),
      );
      if (result.ok)
        return { vectors: inTextOrder(result.value.data), tokens: result.value.usage.totalTokens ?? 0 };
      const { error } = result;
      if (error instanceof SyntaxError) throw notEmbeddings();
      if (!(error instanceof MistralError)) throw unreachable(error, apiKey);
      throw error.statusCode < 300
        ? notEmbeddings()
        : statusError(error.statusCode, error.headers, error.body, apiKey);
    }),
  };
}
