import { LRUCache } from 'lru-cache';
import { ROLES } from '../api/spec/generations.js';
import type { SearchSpec } from '../api/spec/search.js';
import { checkVector } from '../embedding/check-vector.js';
import type { EmbedderPool } from '../embedding/embedder-pool.js';
import { ProviderError } from '../embedding/providers/provider.js';
import { MissingTable } from '../store/client/errors.js';
import type { Paging } from '../store/client/read-pages.js';
import type { Store } from '../store/client/tables.js';
import { readPending } from '../store/documents/pending-marks.js';
import type { Match } from '../store/documents/chunk-record.js';
import { type Generation, type PipelineState, readState } from '../store/generations/pipeline-state.js';
import { findFilteredChunks } from '../store/search/find-filtered-chunks.js';
import { type Analysis, analyzeText } from './analyze-text.js';
import { buildHits } from './build-hits.js';
import { fuse } from './fusion.js';
import { findHighlights } from './keyword/highlight.js';
import { KeywordSearch } from './keyword/keyword-search.js';
import type { Term } from './keyword/query-terms.js';
import { parseFilter } from './parse-filter.js';
import { type MatchOptions, HIT_KEYS } from './ranking.js';
import { rerankWithFeedback } from './relevance-feedback.js';
import { InvalidRequest, type SearchRequest, Unavailable } from './request.js';
import type { SearchResponse } from './response.js';
import { searchByVector } from './vector-search.js';

/** How deep each ranking goes into a fusion, at least. */
const FUSION_DEPTH = 100;
const MAX_SECONDS = 60;

export interface SearchOptions extends Paging {
  /** Once it aborts, the search ends with its reason at the next step. */
  signal?: AbortSignal;
  /** After so long, it answers from the chunks that it has compared. */
  seconds?: number;
}

/** One request, in the terms of the generation that answers it. */
interface SearchContext {
  request: SearchRequest;
  generation: Generation;
  keywords: KeywordSearch;
  terms: Term[];
  matchOptions: MatchOptions;
}

/** Answers from the generation that serves, with that generation's own model and analyzer. */
export class Searcher {
  readonly #keywordSearches = new LRUCache<string, Promise<KeywordSearch>>({ max: 3 });
  #lastUsed: KeywordSearch | undefined;

  constructor(
    private readonly store: Store,
    private readonly embedders: EmbedderPool,
    private readonly spec: SearchSpec,
  ) {}

  /** Throws InvalidRequest, Unavailable or StoreError. */
  async search(request: SearchRequest, options: SearchOptions = {}): Promise<SearchResponse> {
    // The query is analysed while the state is read, since as a rule the same generation answers as last time.
    const [state] = await Promise.all([this.#readState(), this.#warmUp(request)]);
    const answer = await this.#answer(request, state, options).catch((error: unknown) => {
      if (error instanceof MissingTable) return error;
      throw error;
    });
    // The generation may have been replaced and removed meanwhile, and its chunks then look deleted.
    const mayBeRemoved =
      answer instanceof MissingTable || (state.generations.length > 1 && answer.hits.length < request.limit);
    const { number } = selectGeneration(state, request);
    if (mayBeRemoved && !(await this.#readState()).generations.some((one) => one.number === number))
      return this.search(request, options);
    if (answer instanceof MissingTable) throw answer;
    return answer;
  }

  async #answer(
    request: SearchRequest,
    state: PipelineState,
    { signal, onLarge, seconds = MAX_SECONDS }: SearchOptions,
  ): Promise<SearchResponse> {
    const deadline = performance.now() + seconds * 1000;
    const [generation, { shape, record }] = [selectGeneration(state, request), state];
    checkRequest(request, generation);
    const { query = '', limit, exact, minScore = -Infinity } = request;
    const filter = parseFilter(request.filter, shape);
    const keywords = (this.#lastUsed = await this.#getKeywordSearch(generation));
    const [terms, passing] = await Promise.all([
      request.mode === 'vector' && !request.highlight ? [] : keywords.parseQuery(query.toWellFormed()),
      filter && findFilteredChunks(this.store, generation.number, filter, this.spec.exactScanLimit),
    ]);

    const building = generation === state.next && record.next?.stage === 'building';
    const warnings = building ? [`generation ${generation.number} is still being built`] : [];
    const subset = passing && passing.length <= this.spec.exactScanLimit ? passing : undefined;
    function warn(reason: string): void {
      if (!warnings.includes(reason)) warnings.push(reason);
    }
    function shouldContinue(): boolean {
      signal?.throwIfAborted();
      if (performance.now() < deadline) return true;
      warn(`the search was ended after ${seconds} s, so some chunks may not have been compared`);
      return false;
    }
    const matchOptions: MatchOptions = {
      hitKey: HIT_KEYS[request.chunks],
      wanted: limit,
      exact,
      filter,
      subset,
      warn,
      shouldContinue,
    };
    const matches = await this.#match({ request, generation, keywords, terms, matchOptions });
    signal?.throwIfAborted();
    const best = matches.filter(({ score }) => score >= minScore).slice(0, limit);
    const hits = await buildHits(this.store, generation.number, best, {
      chunks: request.chunks,
      columns: request.columns,
      metadata: shape.metadata,
      highlight: request.highlight ? (texts) => findHighlights(texts, terms, keywords.analyzer) : undefined,
      onLarge,
      warn,
    });
    return warnings.length > 0 ? { hits, partial: true, warnings } : { hits };
  }

  async analyze(text: string): Promise<Analysis> {
    const { serving } = await this.#readState();
    return analyzeText(
      this.store,
      serving.number,
      await this.#getKeywordSearch(serving),
      text.toWellFormed(),
    );
  }

  async #warmUp({ query = '', mode }: SearchRequest): Promise<void> {
    if (mode !== 'vector') await this.#lastUsed?.parseQuery(query.toWellFormed()).catch(() => undefined);
  }

  async #readState(): Promise<PipelineState> {
    const state = await readState(this.store);
    if (!state) throw new Unavailable('the store holds no index for this pipeline yet');
    return state;
  }

  #getKeywordSearch(generation: Generation): Promise<KeywordSearch> {
    const identity = JSON.stringify([generation.number, generation.recipe.fullText]);
    const keywords =
      this.#keywordSearches.get(identity) ?? KeywordSearch.create(this.store, generation, this.spec);
    this.#keywordSearches.set(identity, keywords);
    return keywords;
  }

  async #match(context: SearchContext): Promise<Match[]> {
    const { request, generation, keywords, terms, matchOptions } = context;
    if (request.mode === 'keyword' || generation.recipe.embedding.provider === 'none')
      return keywords.match(terms, matchOptions);
    if (request.mode === 'vector') return (await this.#matchByVector(context, matchOptions))?.matches ?? [];

    const deep = { ...matchOptions, wanted: Math.max(matchOptions.wanted, FUSION_DEPTH) };
    const [nearest, keyword] = await Promise.all([
      this.#matchByVector(context, deep).catch((error: unknown) => {
        if (!(error instanceof Unavailable)) throw error;
        matchOptions.warn(`answered from keywords alone: ${error.message}`);
        return undefined;
      }),
      keywords.match(terms, deep),
    ]);
    // The scores keep their scale, so that a caller's minScore still lets the best through.
    if (!nearest) return fuse({ vector: [], keyword }, { ...request, vectorWeight: 0 }, matchOptions.hitKey);
    const first = { vector: nearest.matches, keyword };
    const fused = fuse(first, request, matchOptions.hitKey);
    if (!request.feedback || fused.length < 2) return fused;
    const feedback = {
      store: this.store,
      generation,
      keywords,
      terms,
      vector: nearest.vector,
      hitKey: matchOptions.hitKey,
    };
    return fuse(await rerankWithFeedback(feedback, first, fused), request, matchOptions.hitKey);
  }

  /** Undefined if nothing was ever indexed. */
  async #matchByVector(
    { request, generation }: SearchContext,
    matchOptions: MatchOptions,
  ): Promise<{ vector: number[]; matches: Match[] } | undefined> {
    const { dimension, recipe, number } = generation;
    const embedder = await this.embedders.get(recipe.embedding);
    if (!embedder || dimension === undefined) {
      if ((await readPending(this.store, number, '', 1)).length === 0) return undefined;
      throw new Unavailable('the model has not yet answered, so every document is pending');
    }
    const vector =
      request.vector ??
      (await embedder.embedQuery((request.query ?? '').toWellFormed(), dimension).catch((error: unknown) => {
        throw error instanceof ProviderError ? new Unavailable(error.message) : error;
      }));
    return {
      vector,
      matches: await searchByVector(this.store, generation, vector, request.ef, matchOptions),
    };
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

function checkRequest({ query, mode, vector }: SearchRequest, { recipe, dimension }: Generation): void {
  if (query === undefined && !(mode === 'vector' && vector)) throw new InvalidRequest('query: is required');
  if (recipe.embedding.provider === 'none' && (mode === 'vector' || vector))
    throw new InvalidRequest(
      `${vector ? 'vector' : 'mode'}: the index has no vectors, as spec.embedding.provider is none`,
    );
  const checked = vector && checkVector(vector, dimension ?? vector.length);
  if (typeof checked === 'string') throw new InvalidRequest(`vector: is ${checked}`);
}
