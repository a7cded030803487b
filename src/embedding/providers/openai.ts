import { createHostedProvider, type HostedOptions } from './http/hosted-provider.js';
import type { Provider } from './provider.js';

export function createOpenaiProvider(options: HostedOptions): Provider {
  const { model, baseUrl } = options;
  const encode = (input: string[], dimensions?: number): string =>
    JSON.stringify({ model, input, dimensions, encoding_format: 'float' });
  return createHostedProvider({ url: toOpenaiUrl(baseUrl, 'embeddings'), maxTexts: 2048, encode }, options);
}

/** A bare host gets /v1. An address with a path is taken as the API's root, or as the route itself. */
export function toOpenaiUrl(baseUrl: string | undefined, route: 'embeddings' | 'chat/completions'): URL {
  const url = new URL(baseUrl ?? 'https://api.openai.com');
  url.pathname = `${url.pathname.replace(new RegExp(`(/${route})?/*$`), '') || '/v1'}/${route}`;
  return url;
}
