import { z } from 'zod';
import { readSecretValues } from '../../../api/environment.js';
import { redact } from '../../../common/errors.js';
import { type Credential, ProviderError, type ProviderResponse } from '../provider.js';
import { createFetch, explainFetchError, type Fetch } from './create-fetch.js';
import { readServerMessage, toStatusError } from './status-errors.js';

const MAX_REDIRECTS = 5;
const NOT_EMBEDDINGS =
  "the embedding provider's answer is not a list of embeddings; check spec.embedding.baseUrl";

/** The embeddings route of Mistral or of an OpenAI-compatible server. */
export class EmbeddingsClient {
  readonly #fetch: Fetch;
  readonly #headers: Record<string, string>;
  readonly #key: string | undefined;

  constructor(
    private readonly url: URL,
    { apiKey, isBearerToken }: Credential,
    private readonly env: NodeJS.ProcessEnv,
  ) {
    this.#fetch = createFetch(env);
    this.#key = apiKey;
    // An Azure deployment takes a key in a header of its own, and only a token as a bearer.
    const isAzureKey = url.searchParams.has('api-version') && !isBearerToken;
    this.#headers = {
      'content-type': 'application/json',
      accept: 'application/json',
      ...(apiKey && (isAzureKey ? { 'api-key': apiKey } : { authorization: `Bearer ${apiKey}` })),
    };
  }

  /** Sends `request`, which holds the texts. Throws ProviderError. */
  async post(request: string, texts: string[], signal: AbortSignal): Promise<ProviderResponse> {
    for (let url = this.url, redirects = 0; ; redirects++) {
      const { response, body } = await this.#exchange(url, request, signal);
      const answer = response.ok ? parseResponse(body) : undefined;
      if (answer) return answer;
      const secrets = [this.#key, ...readSecretValues(this.env)];
      if (response.ok) throw new ProviderError('failed', NOT_EMBEDDINGS, readServerMessage(body, secrets));
      if (response.status >= 400)
        throw toStatusError(response, body, { texts, hasKey: Boolean(this.#key), secrets });
      url = resolveRedirect(response, url, redirects);
    }
  }

  async #exchange(
    url: URL,
    body: string,
    signal: AbortSignal,
  ): Promise<{ response: Response; body: string }> {
    try {
      const init = { method: 'POST', headers: this.#headers, body, signal, redirect: 'manual' } as const;
      const response = await this.#fetch(url, init);
      return { response, body: await response.text() };
    } catch (error) {
      const { reason, needsAttention } = explainFetchError(error, url, this.env);
      throw new ProviderError(
        needsAttention ? 'misconfigured' : 'unreachable',
        `cannot reach the embedding provider: ${redact(reason, this.#key)}`,
      );
    }
  }
}

/** The texts and the key go to no origin but the manifest's. Throws ProviderError. */
function resolveRedirect({ status, headers }: Response, from: URL, earlier: number): URL {
  const location = headers.get('location') ?? '';
  const target = URL.canParse(location, from.href) ? new URL(location, from) : from;
  const moved = target.origin !== from.origin;
  if (!moved && [307, 308].includes(status) && earlier < MAX_REDIRECTS) return target;
  throw new ProviderError(
    'misconfigured',
    moved
      ? `the embedding provider redirects to ${target.origin}, which the manifest does not name; if that is right, put it in spec.embedding.baseUrl`
      : `the embedding provider redirects with ${status} to no embeddings route: check spec.embedding.baseUrl`,
  );
}

// The numbers themselves are left to `checkVector`, which is much quicker at it.
const responseSchema = z.object({
  data: z.array(z.object({ index: z.int().optional(), embedding: z.unknown() })),
  usage: z.object({ total_tokens: z.number().optional() }).nullish(),
});

function parseResponse(body: string): ProviderResponse | undefined {
  try {
    const { data, usage } = responseSchema.parse(JSON.parse(body));
    return { vectors: sortByTextOrder(data), tokens: usage?.total_tokens ?? 0 };
  } catch {
    return undefined;
  }
}

/** Puts vectors in the order of their texts, since a server may answer in any. */
function sortByTextOrder(data: { index?: number; embedding?: unknown }[]): unknown[] {
  const sorted = data
    .map((item, at) => ({ ...item, index: item.index ?? at }))
    .sort((a, b) => a.index - b.index);
  if (sorted.some((item, at) => item.index !== at)) throw new RangeError('an index is missing');
  return sorted.map((item) => item.embedding);
}
