import type { ModelRecipe } from '../../../api/recipe.js';
import { estimatingTokenizer, reservePrefix } from '../../tokenizer.js';
import { type Credential, type Provider, ProviderError, type ProviderResponse } from '../provider.js';
import { EmbeddingsClient } from './embeddings-client.js';

export interface HostedOptions extends Omit<ModelRecipe, 'provider'>, Credential {
  /** For proxies and a private authority. */
  env?: NodeJS.ProcessEnv;
}

/** How one kind of server differs from another. */
interface HostedApi {
  url: URL;
  maxTexts: number;
  encode: (texts: string[], dimensions: number | undefined) => string;
}

export function createHostedProvider({ url, maxTexts, encode }: HostedApi, options: HostedOptions): Provider {
  const { env = {}, documentPrefix = '', queryPrefix = '' } = options;
  const client = new EmbeddingsClient(url, options, env);
  const tokenizer = reservePrefix(documentPrefix, estimatingTokenizer);
  const send = withDimensionsFallback(options.dimensions, (texts, dimensions, signal) =>
    client.post(encode(texts, dimensions), texts, signal),
  );
  return {
    maxTexts,
    tokenizer: () => Promise.resolve(tokenizer),
    embed(texts, signal, role) {
      const prefix = role === 'query' ? queryPrefix : documentPrefix;
      return send(
        texts.map((text) => prefix + text),
        signal,
      );
    },
  };
}

/**
 * Asks for `dimensions` until the model says that it has no such parameter. A model of one size refuses
 * even its own, and the Embedder checks the size either way.
 */
function withDimensionsFallback(
  dimensions: number | undefined,
  send: (texts: string[], dimensions: number | undefined, signal: AbortSignal) => Promise<ProviderResponse>,
): (texts: string[], signal: AbortSignal) => Promise<ProviderResponse> {
  let asked = dimensions;
  let accepted = false;
  return async (texts, signal) => {
    const sent = asked;
    try {
      const response = await send(texts, sent, signal);
      accepted = true;
      return response;
    } catch (error) {
      const refused = error instanceof ProviderError && error.failure === 'refused';
      if (!refused || sent === undefined || (accepted && asked !== undefined)) throw error;
      const response = await send(texts, undefined, signal);
      asked = undefined;
      return response;
    }
  };
}
