import { LRUCache } from 'lru-cache';
import { BatchEmbedder, type EmbedResult, WAITING } from './batch-embedder.js';
import type { Vector } from './check-vector.js';
import { type Outage, OutageTracker } from './outage-tracker.js';
import { type Provider, ProviderError } from './providers/provider.js';
import { QueryEmbedder } from './query-embedder.js';
import type { AdmissionControl, RequestContext } from './requests/admission.js';
import type { RateLimiter } from './requests/rate-limiter.js';
import { RequestPacker } from './requests/request-packer.js';
import { RequestQueue } from './requests/request-queue.js';
import { type EmbeddingEvents, RequestSender } from './requests/request-sender.js';
import type { Tokenizer } from './tokenizer.js';

export interface EmbedderOptions {
  dimensions?: number;
  documentPrefix?: string;
  queryPrefix?: string;
  /** Shared by all embedders that share the provider's rate limit. */
  rateLimiter: RateLimiter;
  batchSize: number;
  concurrency: number;
  /** Queued requests are joined into one, up to this many texts. */
  joinUpTo: number;
  timeoutMs: number;
  events: EmbeddingEvents & { outage(outage: Outage | undefined): void };
  admission?: AdmissionControl;
  /** Once aborted, every text is left waiting. */
  signal?: AbortSignal;
}

/** Turns texts into checked vectors with one model. During an outage it answers `waiting` at once. */
export class Embedder {
  readonly #outages: OutageTracker;
  readonly #packer: RequestPacker;
  readonly #batches: BatchEmbedder;
  readonly #queue: RequestQueue<EmbedResult>;
  readonly #queries: QueryEmbedder;
  /** Covers the time between embedding a text and its vector being in the store. */
  readonly #recent = new LRUCache<string, Promise<EmbedResult>>({ max: 512 });

  constructor(
    private readonly provider: Provider,
    private readonly options: EmbedderOptions,
  ) {
    const { timeoutMs, events, signal, admission, rateLimiter, documentPrefix, queryPrefix } = options;
    const sender = new RequestSender(
      provider,
      {
        role: 'document',
        prefix: documentPrefix,
        rateLimiter,
        retries: 3,
        waitMs: 30_000,
        timeoutMs,
        signal,
        admission,
      },
      events,
    );
    this.#outages = new OutageTracker((outage) => events.outage(outage));
    this.#packer = new RequestPacker(Math.min(options.batchSize, provider.maxTexts), admission?.maxTokens);
    this.#batches = new BatchEmbedder(sender, this.#packer, this.#outages);
    this.#queue = new RequestQueue(
      options.concurrency,
      (texts) => texts.length <= options.joinUpTo && this.#packer.pack(texts).length === 1,
      ({ texts, dimension, context }) => this.#batches.embed(texts, dimension, context),
    );
    this.#queries = new QueryEmbedder(
      provider,
      { timeoutMs, prefix: queryPrefix, admission, indexingLimiter: rateLimiter },
      events,
    );
  }

  /** Why texts were last left waiting, until a request succeeds. */
  get outage(): Outage | undefined {
    return this.#outages.current;
  }

  /** Whether the model has been seen to work at all. */
  get answered(): boolean {
    return this.#outages.answered;
  }

  /** Whether the provider as a whole failed last, rather than some texts. */
  get unavailable(): boolean {
    return this.#outages.unavailable;
  }

  /** Whether it is too soon after a failure to try again. */
  get backingOff(): boolean {
    return this.#outages.backingOff;
  }

  /** Undefined while the model cannot be loaded. */
  async tokenizer(): Promise<Tokenizer | undefined> {
    try {
      return await this.provider.tokenizer();
    } catch (error) {
      if (!(error instanceof ProviderError)) throw error;
      this.#outages.recordFailure(error);
      return undefined;
    }
  }

  /** The size of the model's vectors. Undefined during an outage. */
  async probe(expected = this.options.dimensions): Promise<number | undefined> {
    if (!(await this.tokenizer()) || this.backingOff) return undefined;
    const dimension = await this.#batches.probe(expected);
    if (dimension !== undefined) this.#outages.recordSuccess();
    return dimension;
  }

  /** One result per text. Equal texts, here or in a call in flight, are embedded once. */
  async embed(
    texts: string[],
    dimension: number,
    context: RequestContext = { purpose: 'live' },
  ): Promise<EmbedResult[]> {
    const known = new Map(texts.map((text) => [text, this.#recent.get(text)]));
    for (const request of this.#packer.pack([...known.keys()].filter((text) => !known.get(text)))) {
      const results = this.#queue.add({ texts: request, dimension, context });
      request.forEach((text, index) => {
        const result = results.then((all) => {
          if (all[index]?.kind !== 'vector') this.#recent.delete(text);
          return all[index] ?? WAITING;
        });
        known.set(text, result);
        this.#recent.set(text, result);
      });
    }
    return Promise.all(texts.map((text) => known.get(text) ?? Promise.resolve(WAITING)));
  }

  /** Throws ProviderError. A query does not wait behind indexing. */
  embedQuery(text: string, dimension: number): Promise<Vector> {
    return this.#queries.embed(text, dimension);
  }
}
