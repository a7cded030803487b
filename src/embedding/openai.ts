import { z } from 'zod';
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

const answerSchema = z.object({
  data: z.array(z.object({ index: z.int().optional(), embedding: z.unknown() })),
  usage: z.object({ total_tokens: z.number().optional() }).nullish(),
});

export function openaiProvider({ model, dimensions, baseUrl, apiKey }: HostedOptions): Provider {
  const url = embeddingsUrl(baseUrl ?? 'https://api.openai.com');
  const headers = {
    'content-type': 'application/json',
    ...(apiKey && { authorization: `Bearer ${apiKey}` }),
  };

  async function post(request: object, signal: AbortSignal): Promise<[Response, string]> {
    try {
      const response = await fetch(url, { method: 'POST', headers, body: JSON.stringify(request), signal });
      return [response, await response.text()];
    } catch (error) {
      throw unreachable(error, apiKey);
    }
  }

  return {
    maxTexts: 2048,
    tokenizer: () => Promise.resolve(estimatingTokenizer),
    embed: askingForDimensions(dimensions, async (input, size, signal) => {
      const [response, body] = await post(
        { model, input, dimensions: size, encoding_format: 'float' },
        signal,
      );
      if (!response.ok) throw statusError(response.status, response.headers, body, apiKey);
      const { data, usage } = readAnswer(body);
      return { vectors: inTextOrder(data), tokens: usage?.total_tokens ?? 0 };
    }),
  };
}

/** A bare host gets /v1. An address with a path is taken as the API's root, or as the route itself. */
function embeddingsUrl(baseUrl: string): URL {
  const url = new URL(baseUrl);
  url.pathname = `${url.pathname.replace(/(\/embeddings)?\/*$/, '') || '/v1'}/embeddings`;
  return url;
}

function readAnswer(body: string): z.output<typeof answerSchema> {
  try {
    return answerSchema.parse(JSON.parse(body));
  } catch {
    throw notEmbeddings();
  }
}
