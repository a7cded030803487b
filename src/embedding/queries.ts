import { LRUCache } from 'lru-cache';
import type { Gate } from './gate.js';
import { badVector, type Provider, ProviderError } from './provider.js';
import { type EmbeddingEvents, Requester } from './requester.js';
import { checkVector, type Vector } from './vectors.js';

/** About 16 MB of vectors. */
const CACHED_NUMBERS = 2_000_000;
const TIMEOUT_MS = 5000;
/** After a time-out, questions fail at once for this long, rather than each wait for its own. */
const REST_MS = 15_000;
const HEAD_START_MS = 1000;

/** Embeds questions, with a cache and with little patience. */
export class QueryEmbedder {
  readonly #requester: Requester;
  readonly #cache = new LRUCache<string, Promise<Vector>>({ maxSize: CACHED_NUMBERS });
  #timedOut: { error: ProviderError; until: number } | undefined;

  /** `makeWay` pauses indexing, which shares the provider's rate limit, when a question runs into that. */
  constructor(
    private readonly provider: Provider,
    timeoutMs: number,
    events: EmbeddingEvents,
    makeWay: (ms: number) => void,
    gate?: Gate,
  ) {
    const limited = (ms: number): void => makeWay(ms + HEAD_START_MS);
    this.#requester = new Requester(
      provider,
      { retries: 1, waitMs: 2000, timeoutMs: Math.min(timeoutMs, TIMEOUT_MS), limited, gate },
      events,
    );
  }

  /** Throws ProviderError. */
  embed(text: string, dimension: number): Promise<Vector> {
    const known = this.#cache.get(text);
    if (known) return known;
    const vector = this.#ask(text, dimension);
    this.#cache.set(text, vector, { size: dimension + text.length });
    vector.catch(() => this.#cache.delete(text));
    return vector;
  }

  async #ask(text: string, dimension: number): Promise<Vector> {
    if (this.#timedOut && Date.now() < this.#timedOut.until) throw this.#timedOut.error;
    await this.provider.tokenizer();
    const answer = await this.#requester.send([text], { purpose: 'question' });
    if (answer instanceof ProviderError) {
      if (answer.failure === 'timeout') this.#timedOut = { error: answer, until: Date.now() + REST_MS };
      throw answer;
    }
    const vector = checkVector(answer.vectors[0], dimension);
    if (typeof vector === 'string') throw badVector(vector);
    return vector;
  }
}
