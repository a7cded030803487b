// Only the SDK's address and request format are used. Its client loads every model of the API, at 33 MB,
// copies each number of an answer, and loses a request's abort signal at a garbage collection.
import { ServerGlobal, ServerList } from '@mistralai/mistralai/lib/config.js';
import { embeddingRequestToJSON } from '@mistralai/mistralai/models/components/embeddingrequest.js';
import { askingForDimensions, type HostedOptions, postEmbeddings } from './http.js';
import type { Provider } from './provider.js';
import { estimatingTokenizer } from './tokens.js';

export function mistralProvider({ model, dimensions, baseUrl, apiKey }: HostedOptions): Provider {
  const url = new URL((baseUrl ?? ServerList[ServerGlobal]).replace(/(\/v1)?\/*$/, '/v1/embeddings'));
  return {
    maxTexts: 256,
    tokenizer: () => Promise.resolve(estimatingTokenizer),
    embed: askingForDimensions(dimensions, (inputs, outputDimension, signal) =>
      postEmbeddings(url, apiKey, embeddingRequestToJSON({ model, inputs, outputDimension }), signal),
    ),
  };
}
