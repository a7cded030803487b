// Only the SDK's address and request format are used. Its client loads every model of the API, at 33 MB,
// copies each number of an answer, and loses a request's abort signal at a garbage collection.
import { ServerGlobal, ServerList } from '@mistralai/mistralai/lib/config.js';
import { embeddingRequestToJSON } from '@mistralai/mistralai/models/components/embeddingrequest.js';
import { createHostedProvider, type HostedOptions } from './http/hosted-provider.js';
import type { Provider } from './provider.js';

export function createMistralProvider(options: HostedOptions): Provider {
  const { model, baseUrl } = options;
  const url = new URL(baseUrl ?? ServerList[ServerGlobal]);
  url.pathname = url.pathname.replace(/(\/v1)?\/*$/, '/v1/embeddings');
  const encode = (inputs: string[], outputDimension?: number): string =>
    embeddingRequestToJSON({ model, inputs, outputDimension });
  return createHostedProvider({ url, maxTexts: 256, encode }, options);
}
