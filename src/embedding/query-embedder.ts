import { LRUCache } from 'lru-cache';
import { checkVector, type Vector } from './check-vector.js';
import { type Provider, ProviderError, toBadVectorError } from './providers/provider.js';
import { RateLimiter } from './requests/rate-limiter.js';
import { type EmbeddingEvents, RequestSender, type RequestSenderOptions } from './requests/request-sender.js';

/** About 16 MB of vectors. */
const CACHED_NUMBERS = 2_000_000;
const TIMEOUT_MS = 5000;
/** After a time-out, questions fail at once for this long, rather than each wait for its own. */
const FAIL_FAST_MS = 15_000;
const HEAD_START_MS = 1000;

interface QueryOptions extends Pick<RequestSenderOptions, 'timeoutMs' | 'prefix' | 'admission'> {
  /** Indexing shares the provider's rate limit, and is paused when a question runs into that. */
  indexingLimiter: RateLimiter;
}

/** Embeds questions, with a cache, a short time-out and one retry. */
export class QueryEmbedder {
  readonly #sender: RequestSender;
  readonly #cache = new LRUCache<string, Promise<Vector>>({ maxSize: CACHED_NUMBERS });
  #timedOut: { error: ProviderError; until: number } | undefined;

  constructor(
    private readonly provider: Provider,
    { timeoutMs, prefix, admission, indexingLimiter }: QueryOptions,
    events: EmbeddingEvents,
  ) {
    const onRateLimit = (ms: number): void => indexingLimiter.pause(ms + HEAD_START_MS);
    const limits = { retries: 1, waitMs: 2000, timeoutMs: Math.min(timeoutMs, TIMEOUT_MS) };
    const rateLimiter = new RateLimiter({ spacing: false });
    this.#sender = new RequestSender(
      provider,
      { role: 'query', prefix, rateLimiter, onRateLimit, admission, ...limits },
      events,
    );
  }

  /** Throws ProviderError. */
  embed(text: string, dimension: number): Promise<Vector> {
    const known = this.#cache.get(text);
    if (known) return known;
    const vector = this.#request(text, dimension);
    this.#cache.set(text, vector, { size: dimension + text.length });
    vector.catch(() => this.#cache.delete(text));
    return vector;
  }

  async #request(text: string, dimension: number): Promise<Vector> {
    if (this.#timedOut && Date.now() < this.#timedOut.until) throw this.#timedOut.error;
    await this.provider.tokenizer();
    const response = await this.#sender.send([text], { purpose: 'question' });
    if (response instanceof ProviderError) {
      if (response.failure === 'timeout')
        this.#timedOut = { error: response, until: Date.now() + FAIL_FAST_MS };
      throw response;
    }
    const vector = checkVector(response.vectors[0], dimension);
    if (typeof vector === 'string') throw toBadVectorError(vector);
    return vector;
  }
}
