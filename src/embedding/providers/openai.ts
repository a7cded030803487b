import { createHostedProvider, type HostedOptions } from './http/hosted-provider.js';
import type { Provider } from './provider.js';

export function createOpenaiProvider(options: HostedOptions): Provider {
  const { model, baseUrl = 'https://api.openai.com' } = options;
  const encode = (input: string[], dimensions?: number): string =>
    JSON.stringify({ model, input, dimensions, encoding_format: 'float' });
  return createHostedProvider({ url: toEmbeddingsUrl(baseUrl), maxTexts: 2048, encode }, options);
}

/** A bare host gets /v1. An address with a path is taken as the API's root, or as the route itself. */
function toEmbeddingsUrl(baseUrl: string): URL {
  const url = new URL(baseUrl);
  url.pathname = `${url.pathname.replace(/(\/embeddings)?\/*$/, '') || '/v1'}/embeddings`;
  return url;
}
