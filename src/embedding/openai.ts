import { askingForDimensions, type HostedOptions, postEmbeddings } from './http.js';
import type { Provider } from './provider.js';
import { estimatingTokenizer } from './tokens.js';

export function openaiProvider({ model, dimensions, baseUrl, apiKey }: HostedOptions): Provider {
  const url = embeddingsUrl(baseUrl ?? 'https://api.openai.com');
  return {
    maxTexts: 2048,
    tokenizer: () => Promise.resolve(estimatingTokenizer),
    embed: askingForDimensions(dimensions, (input, size, signal) =>
      postEmbeddings(
        url,
        apiKey,
        JSON.stringify({ model, input, dimensions: size, encoding_format: 'float' }),
        signal,
      ),
    ),
  };
}

/** A bare host gets /v1. An address with a path is taken as the API's root, or as the route itself. */
function embeddingsUrl(baseUrl: string): URL {
  const url = new URL(baseUrl);
  url.pathname = `${url.pathname.replace(/(\/embeddings)?\/*$/, '') || '/v1'}/embeddings`;
  return url;
}
