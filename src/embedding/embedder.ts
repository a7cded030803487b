import { LRUCache } from 'lru-cache';
import { computeBackoff } from '../common/time.js';
import { checkVector, type Vector } from './check-vector.js';
import {
  type Provider,
  ProviderError,
  QuotaSpent,
  toBadVectorError,
  TooManyTexts,
} from './providers/provider.js';
import { QueryEmbedder } from './query-embedder.js';
import type { AdmissionControl, RequestContext } from './requests/admission.js';
import type { RateLimiter } from './requests/rate-limiter.js';
import { RequestPacker } from './requests/request-packer.js';
import { RequestQueue } from './requests/request-queue.js';
import { type EmbeddingEvents, RequestSender } from './requests/request-sender.js';
import type { Tokenizer } from './tokenizer.js';

/** `refused` is final for this text under this model. `waiting` is nobody's fault: ask again later. */
export type EmbedResult =
  { kind: 'vector'; vector: Vector } | { kind: 'refused'; detail: string } | { kind: 'waiting' };

export interface Outage {
  /** May be logged. */
  reason: string;
  /** Waiting will not help, as with a wrong API key. */
  needsAttention: boolean;
}

export interface EmbedderOptions {
  dimensions?: number;
  documentPrefix?: string;
  queryPrefix?: string;
  /** Is shared by all that share the provider's rate limit. */
  rateLimiter: RateLimiter;
  batchSize: number;
  concurrency: number;
  /** Requests that wait for their turn are joined up to so many texts. */
  joinUpTo: number;
  timeoutMs: number;
  events: EmbeddingEvents & { outage(outage: Outage | undefined): void };
  admission?: AdmissionControl;
  /** Once aborted, every text is left waiting. */
  signal?: AbortSignal;
}

const PROBE = 'probe';
const WAITING: EmbedResult = { kind: 'waiting' };

/** Turns texts into checked vectors. During an outage it answers `waiting` at once, and tries again with back-off. */
export class Embedder {
  readonly #indexing: RequestSender;
  readonly #queries: QueryEmbedder;
  readonly #queue: RequestQueue<EmbedResult>;
  readonly #size: RequestPacker;
  /** Covers the time between embedding a text and its vector being in the store. */
  readonly #recent = new LRUCache<string, Promise<EmbedResult>>({ max: 512 });
  #outage: Outage | undefined;
  #answered = false;
  #outages = 0;
  #retryAt = 0;

  constructor(
    private readonly provider: Provider,
    private readonly options: EmbedderOptions,
  ) {
    const {
      timeoutMs,
      events,
      signal,
      admission: gate,
      rateLimiter: pacer,
      documentPrefix,
      queryPrefix,
    } = options;
    this.#indexing = new RequestSender(
      provider,
      {
        role: 'document',
        prefix: documentPrefix,
        pacer,
        retries: 3,
        waitMs: 30_000,
        timeoutMs,
        signal,
        gate,
      },
      events,
    );
    this.#queries = new QueryEmbedder(
      provider,
      { timeoutMs, prefix: queryPrefix, gate, indexing: pacer },
      events,
    );
    this.#queue = new RequestQueue(
      options.concurrency,
      (texts) => texts.length <= options.joinUpTo && this.#size.pack(texts).length === 1,
      ({ texts, dimension, errand }) => this.#repack(texts, dimension, errand),
    );
    this.#size = new RequestPacker(Math.min(options.batchSize, provider.maxTexts), gate?.maxTokens);
  }

  /** Why texts were last left waiting, until a request succeeds. */
  get outage(): Outage | undefined {
    return this.#outage;
  }

  /** Whether the model has been seen to work at all. */
  get answered(): boolean {
    return this.#answered;
  }

  /** Whether the provider as a whole failed last, rather than some texts. */
  get unavailable(): boolean {
    return this.#outages > 0;
  }

  /** Whether it is too soon after a failure to try again. */
  get backingOff(): boolean {
    return Date.now() < this.#retryAt;
  }

  /** Undefined while the model cannot be loaded. */
  async tokenizer(): Promise<Tokenizer | undefined> {
    try {
      return await this.provider.tokenizer();
    } catch (error) {
      if (!(error instanceof ProviderError)) throw error;
      this.#fail(error);
      return undefined;
    }
  }

  /** The size of the model's vectors. Undefined during an outage. */
  async probe(expected = this.options.dimensions): Promise<number | undefined> {
    if (!(await this.tokenizer()) || this.backingOff) return undefined;
    const dimension = await this.#probe(expected);
    if (dimension !== undefined) this.#recover();
    return dimension;
  }

  /** One result per text. Equal texts, here or in a call in flight, are embedded once. */
  async embed(
    texts: string[],
    dimension: number,
    errand: RequestContext = { purpose: 'live' },
  ): Promise<EmbedResult[]> {
    const known = new Map(texts.map((text) => [text, this.#recent.get(text)]));
    for (const request of this.#size.pack([...known.keys()].filter((text) => !known.get(text)))) {
      const results = this.#queue.add({ texts: request, dimension, errand });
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

  /** Sends the texts in as many requests as the provider's limits call for, which may have been learnt since. */
  async #repack(texts: string[], dimension: number, errand: RequestContext): Promise<EmbedResult[]> {
    const results: EmbedResult[] = [];
    for (const part of this.#size.pack(texts))
      results.push(...(await this.#request(part, dimension, errand)));
    return results;
  }

  /** `sound` says that the provider has just embedded the probe, so what fails now is down to the texts. */
  async #request(
    texts: string[],
    dimension: number,
    errand: RequestContext,
    sound = false,
  ): Promise<EmbedResult[]> {
    if (this.backingOff) return texts.map(() => WAITING);
    const answer = await this.#indexing.send(texts, errand, sound ? 0 : undefined);
    if (!(answer instanceof ProviderError)) return this.#accept(answer.vectors, dimension);

    const { failure } = answer;
    if (failure === 'deferred') return texts.map(() => WAITING);
    if (answer instanceof TooManyTexts) {
      this.#size.capTexts(answer.maxTexts);
      return this.#repack(texts, dimension, errand);
    }
    if (failure === 'too-big' || failure === 'timeout') this.#size.shrink(texts);
    if (failure === 'busy' || failure === 'timeout' || answer.retryAfterMs !== undefined) {
      this.#fail(answer);
      return texts.map(() => WAITING);
    }

    // The same answers come from a wrong key or model, or a server that is down. A harmless text tells them apart.
    const single = texts.length === 1;
    const suspectProvider = single || (!sound && failure !== 'too-big');
    if (suspectProvider && (await this.#probe(dimension, 0)) === undefined) return texts.map(() => WAITING);

    if (answer instanceof QuotaSpent) {
      this.#fail(answer);
      return texts.map(() => WAITING);
    }
    if (!single) {
      const half = Math.ceil(texts.length / 2);
      const checked = sound || suspectProvider;
      const first = await this.#request(texts.slice(0, half), dimension, errand, checked);
      const all = [...first, ...(await this.#request(texts.slice(half), dimension, errand, checked))];
      // No text was at fault, so their number was.
      if (failure === 'refused' && all.every(({ kind }) => kind === 'vector')) this.#size.shrink(texts);
      return all;
    }
    if (failure === 'refused' || failure === 'too-big') {
      // Once more, now that the provider is known to work: the first refusal may have been a passing fault.
      const again = await this.#indexing.send(texts, errand, 0);
      if (!(again instanceof ProviderError)) return this.#accept(again.vectors, dimension);
      if (again.failure === 'deferred') return [WAITING];
      if (again.failure === failure) return [{ kind: 'refused', detail: again.detail ?? again.message }];
    }
    this.#report({
      reason: `the embedding provider fails on some texts, and embeds others (${answer.message})`,
      needsAttention: false,
    });
    return [WAITING];
  }

  #accept(values: unknown[], dimension: number): EmbedResult[] {
    const checked = values.map((value) => checkVector(value, dimension));
    const fault = checked.find((vector) => typeof vector === 'string');
    if (fault === undefined) {
      this.#size.grow();
      this.#recover();
    } else {
      this.#report({ reason: toBadVectorError(fault).message, needsAttention: false });
    }
    return checked.map((vector) => (typeof vector === 'string' ? WAITING : { kind: 'vector', vector }));
  }

  async #probe(dimension: number | undefined, retries?: number): Promise<number | undefined> {
    const answer = await this.#indexing.send([PROBE], { purpose: 'probe' }, retries);
    if (answer instanceof ProviderError) {
      if (answer.failure === 'deferred') return undefined;
      // The probe holds no row content, so the provider's own words may be shown.
      const message = answer.detail ? `${answer.message} (it says: ${answer.detail})` : answer.message;
      const failure =
        answer.failure === 'refused' || answer.failure === 'too-big' ? 'misconfigured' : answer.failure;
      this.#fail(new ProviderError(failure, message, undefined, answer.retryAfterMs));
      return undefined;
    }
    const vector = checkVector(answer.vectors[0], undefined);
    if (typeof vector === 'string') this.#fail(toBadVectorError(vector));
    else if (dimension === undefined || vector.length === dimension) return vector.length;
    else {
      const sizes = `the model gives vectors of ${vector.length} dimensions, not ${dimension}`;
      this.#fail(
        new ProviderError(
          'misconfigured',
          `${sizes}: check spec.embedding.model and spec.embedding.dimensions`,
        ),
      );
    }
    return undefined;
  }

  #fail(error: ProviderError): void {
    const rest = this.backingOff ? 0 : computeBackoff(this.#outages++, 1000, 30_000);
    this.#retryAt = Math.max(this.#retryAt, Date.now() + Math.max(rest, error.retryAfterMs ?? 0));
    this.#report({ reason: error.message, needsAttention: error.failure === 'misconfigured' });
  }

  #recover(): void {
    this.#answered = true;
    this.#outages = 0;
    this.#report(undefined);
  }

  #report(outage: Outage | undefined): void {
    this.#outage = outage;
    this.options.events.outage(outage);
  }
}
