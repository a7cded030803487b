import { LRUCache } from 'lru-cache';
import { ROLES } from '../api/spec/generations.js';
import { DEFAULT_CACHE_MEGABYTES, type SearchSpec } from '../api/spec/search.js';
import { digest } from '../common/digest.js';
import type { Filter } from '../common/filters/operators.js';
import { writeJson } from '../common/json.js';
import type { EmbedderPool } from '../embedding/embedder-pool.js';
import { MissingTable } from '../store/client/errors.js';
import type { Paging } from '../store/client/read-pages.js';
import type { Store } from '../store/client/tables.js';
import { type Generation, type PipelineState, readState } from '../store/generations/pipeline-state.js';
import { type Analysis, analyzeText } from './analyze-text.js';
import { buildHits } from './build-hits.js';
import { ChunkCache } from './cache/chunk-cache.js';
import { FilterCache, type Passing } from './cache/filter-cache.js';
import { MetadataCache } from './cache/metadata-cache.js';
import { checkRequest } from './check-request.js';
import { GenerationSearch } from './generation-search.js';
import { findHighlights } from './keyword/highlight.js';
import { type ListRecordIds, readExample } from './lists/like.js';
import { planList } from './lists/plan-list.js';
import { selectPage } from './lists/select-page.js';
import { parseFilter, restrictFilter } from './parse-filter.js';
import { parseQuestion } from './query/operators.js';
import { hasQuestion, InvalidRequest, type SearchRequest, Unavailable } from './request.js';
import type { SearchResponse } from './response.js';

/** What `cacheMegabytes` is divided into. */
const SHARES = { chunks: 0.8, filters: 0.14, metadata: 0.06 };
/** A search waits for the list of a new filter's chunks if it has up to so many times `exactScanLimit`. */
const WAITED_FOR_FACTOR = 2;
const MAX_SECONDS = 60;
const MAX_ATTEMPTS = 3;
const RECENT_MS = 1000;

export interface SearchOptions extends Paging {
  /** Once it aborts, the search ends with its reason at the next step. */
  signal?: AbortSignal;
  /** After so long, it answers from the chunks that it has compared. */
  seconds?: number;
  /** The documents that the caller may see, unless that is all of them. */
  tenant?: Filter;
}

/** Answers a request from the generation that it names, which as a rule is the one that serves. */
export class Searcher {
  readonly #searches = new LRUCache<string, Promise<GenerationSearch>>({ max: 3 });
  readonly #chunks: ChunkCache;
  readonly #filters: FilterCache;
  readonly #metadata: MetadataCache;
  #last: { state: PipelineState; at: number } | undefined;

  constructor(
    private readonly store: Store,
    private readonly embedders: EmbedderPool,
    private readonly spec: SearchSpec,
    private readonly listRecordIds: ListRecordIds,
  ) {
    const bytes = (spec.cacheMegabytes ?? DEFAULT_CACHE_MEGABYTES) * 2 ** 20;
    this.#chunks = new ChunkCache(bytes * SHARES.chunks);
    this.#metadata = new MetadataCache(store, bytes * SHARES.metadata);
    this.#filters = new FilterCache(store, bytes * SHARES.filters, WAITED_FOR_FACTOR * spec.exactScanLimit);
  }

  /** About what the caches hold. */
  get cachedBytes(): number {
    return this.#chunks.bytes + this.#filters.bytes + this.#metadata.bytes;
  }

  /** Throws InvalidRequest, Unavailable or StoreError. */
  async search(request: SearchRequest, options: SearchOptions = {}): Promise<SearchResponse> {
    const { state, answer } = await this.#answerFromCurrentState(request, options);
    // The generation may have been replaced and removed meanwhile, and its chunks then look deleted.
    const mayBeRemoved =
      answer instanceof MissingTable || (state.generations.length > 1 && answer.hits.length < request.limit);
    const generation = selectGeneration(state, request);
    if (
      mayBeRemoved &&
      !(await this.#readState()).generations.some((one) => one.number === generation.number)
    )
      return this.search(request, options);
    if (!(answer instanceof MissingTable)) return answer;
    // The full-text index has gone since it was last seen.
    (await this.#getSearch(generation)).keywords.index.readiness.distrust();
    return this.#answer(request, state, options);
  }

  /** A state that was read a moment ago is as a rule still current, so the search begins with it while that is checked. */
  async #answerFromCurrentState(
    request: SearchRequest,
    options: SearchOptions,
  ): Promise<{ state: PipelineState; answer: SearchResponse | MissingTable }> {
    const recent = this.#last && performance.now() - this.#last.at < RECENT_MS ? this.#last.state : undefined;
    const reading = this.#readState();
    const early = recent && this.#answer(request, recent, options);
    early?.catch(() => undefined);
    const state = await reading;
    const describe = ({ record, generations }: PipelineState): string =>
      JSON.stringify([record, generations]);
    const answering =
      early && describe(recent) === describe(state) ? early : this.#answer(request, state, options);
    const answer = await answering.catch((error: unknown) => {
      if (error instanceof MissingTable) return error;
      throw error;
    });
    return { state, answer };
  }

  async #answer(
    request: SearchRequest,
    state: PipelineState,
    options: SearchOptions,
    attempt = 1,
  ): Promise<SearchResponse> {
    const { signal, onLarge, tenant, seconds = MAX_SECONDS } = options;
    const deadline = performance.now() + seconds * 1000;
    const [generation, { shape, record }] = [selectGeneration(state, request), state];
    const question = parseQuestion((request.query ?? '').toWellFormed(), request.operators);
    checkRequest(request, question, generation);
    const plan = planList(request, shape.metadata);
    const filter = restrictFilter(parseFilter(request.filter, shape), tenant, shape);
    const search = await this.#getSearch(generation);
    const listPassing = async (): Promise<Passing> => {
      if (!filter) return {};
      const key = digest(JSON.stringify([generation.number, tenant]), writeJson(request.filter ?? null));
      // A keyword search has no neighbours to make up for the candidates that a filter rules out afterwards.
      const maySample = request.mode !== 'keyword' && !request.exact && hasQuestion(request);
      const chunks = maySample ? async () => (await search.keywords.statistics.corpus()).chunks : undefined;
      return this.#filters.get({ key, generation: generation.number, filter }, chunks);
    };

    const building = generation === state.next && record.next?.stage === 'building';
    const warnings = building ? [`generation ${generation.number} is still being built`] : [];
    function warn(reason: string): void {
      if (!warnings.includes(reason)) warnings.push(reason);
    }
    function shouldContinue(): boolean {
      signal?.throwIfAborted();
      if (performance.now() < deadline) return true;
      warn(`the search was ended after ${seconds} s, so some chunks may not have been compared`);
      return false;
    }
    const { store, listRecordIds } = this;
    const example =
      request.like === undefined
        ? undefined
        : await readExample(request.like, { store, generation: generation.number, listRecordIds, tenant });
    const asked: SearchRequest = example
      ? { ...request, vector: example.vector, mode: request.query === undefined ? 'vector' : request.mode }
      : request;
    const context = { question, filter, tenant, listPassing, warn, shouldContinue };
    const { ranking, matches, ...counts } = await selectPage(request, plan, {
      rank: (limit, depth) => search.rank({ ...context, ...depth, request: { ...asked, limit } }),
      metadata: this.#metadata,
      example,
      tenant,
      onLarge,
      shouldContinue,
      warn,
    });
    const scored = (await ranking.addScores?.(matches)) ?? matches;
    signal?.throwIfAborted();

    const { builder, analyzer } = search.keywords;
    const { corrections = [] } = ranking;
    const marked = request.highlight ? (ranking.query ?? (await builder.build(question))) : undefined;
    let gone = 0;
    const hits = await buildHits(store, generation.number, scored, {
      chunks: request.chunks,
      columns: request.columns,
      metadata: shape.metadata,
      filter,
      highlight: marked && ((texts) => findHighlights(texts, marked, analyzer)),
      onLarge,
      warn,
      onGone: () => gone++,
    });
    // A document that was edited during the search has other chunks now, and would be missing from the reply.
    const secondsLeft = (deadline - performance.now()) / 1000;
    if (gone > 0 && attempt < MAX_ATTEMPTS && secondsLeft > seconds / 2)
      return this.#answer(request, state, { ...options, seconds: secondsLeft }, attempt + 1);
    if (generation === state.serving)
      void search.maintainCache(() => this.#last?.state.serving.number === generation.number);
    return {
      hits,
      ...counts,
      ...(corrections.length > 0 && { corrections }),
      ...(warnings.length > 0 && { partial: true, warnings }),
    };
  }

  async analyze(text: string): Promise<Analysis> {
    const { serving } = await this.#readState();
    const { keywords } = await this.#getSearch(serving);
    return analyzeText(this.store, serving.number, keywords, text.toWellFormed());
  }

  async #readState(): Promise<PipelineState> {
    const state = await readState(this.store);
    if (!state) throw new Unavailable('the store holds no index for this pipeline yet');
    this.#last = { state, at: performance.now() };
    return state;
  }

  #getSearch(generation: Generation): Promise<GenerationSearch> {
    const { store, embedders, spec } = this;
    const identity = JSON.stringify(generation);
    const known = this.#searches.get(identity);
    if (known) return known;
    const search = GenerationSearch.create({ store, generation, embedders, spec, cache: this.#chunks });
    this.#searches.set(identity, search);
    search.catch(() => this.#searches.delete(identity));
    return search;
  }
}

function selectGeneration(
  state: PipelineState,
  { generation: named = 'serving' }: SearchRequest,
): Generation {
  const found =
    typeof named === 'number' ? state.generations.find(({ number }) => number === named) : state[named];
  if (found) return found;
  const known = ROLES.flatMap((role) => (state[role] ? `${state[role].number} (${role})` : []));
  throw new InvalidRequest(`generation: there is only ${known.join(', ')}`);
}
