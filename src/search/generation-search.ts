import type { SearchSpec } from '../api/spec/search.js';
import type { EmbedderPool } from '../embedding/embedder-pool.js';
import { ProviderError } from '../embedding/providers/provider.js';
import { compareIds, type Store } from '../store/client/tables.js';
import { type Match, toChunkKey } from '../store/documents/chunk-record.js';
import { readPending } from '../store/documents/pending-marks.js';
import { listChunks } from '../store/documents/read-chunks.js';
import type { Generation } from '../store/generations/pipeline-state.js';
import { findFilteredChunks } from '../store/search/find-filtered-chunks.js';
import type { ScoredMatch } from './build-hits.js';
import { CacheWarmer } from './cache/cache-warmer.js';
import type { ChunkCache } from './cache/chunk-cache.js';
import type { Passing } from './cache/filter-cache.js';
import { fuse } from './fusion.js';
import { KeywordSearch } from './keyword/keyword-search.js';
import type { PreparedQuery } from './keyword/query-preparer.js';
import type { KeywordQuery } from './query/keyword-query.js';
import type { Question } from './query/operators.js';
import {
  appendRanking,
  HIT_KEYS,
  type KeywordBudget,
  liftExactMatches,
  type MatchOptions,
  rankMatches,
} from './ranking.js';
import { rerankWithFeedback } from './relevance-feedback.js';
import { getMaxMatches, hasQuestion, type SearchRequest, Unavailable } from './request.js';
import type { Correction } from './response.js';
import { resolveScope } from './scope.js';
import { VectorSearch } from './vector/vector-search.js';

/** The nearest so many are sorted or counted in vector mode. */
const NEAREST_COUNTED = 100;
/** How deep each ranking goes into a fusion, at least. Normalised scores depend more on a ranking's tail. */
const FUSION_DEPTH = { rrf: 100, minmax: 200, zscore: 200 };

interface GenerationSearchParts {
  store: Store;
  generation: Generation;
  embedders: EmbedderPool;
  spec: SearchSpec;
  cache: ChunkCache;
}

export interface SearchContext extends Pick<MatchOptions, 'filter' | 'warn' | 'shouldContinue'> {
  request: SearchRequest;
  question: Question;
  /** What the caller may see. `filter` includes it. */
  tenant: MatchOptions['filter'];
  listPassing: () => Promise<Passing>;
  /** Go on beyond the request's limit, with the same first hits. */
  whole: boolean;
  /** How many of the hits the caller will leave out. The request's limit includes them. */
  room: number;
}

export interface Ranking {
  /** Those that the request's `minScore` allows. There may be more than its `limit`. */
  matches: Match[];
  /** Whether they are known to be all that match. */
  isComplete?: boolean;
  /** Whether `minScore` has ended them, so that no deeper search may add to them. */
  isCut?: boolean;
  /** Adds the scores that the matches do not have yet, for those that are shown. */
  addScores?: (matches: Match[]) => Promise<ScoredMatch[]>;
  /** Set if the question's words were searched for. */
  query?: KeywordQuery;
  corrections?: Correction[];
}

/** A search's steps, which run side by side. */
interface Steps {
  request: SearchRequest;
  prepared: Promise<PreparedQuery>;
  options: Promise<MatchOptions>;
}

/** Ranks one generation's chunks, with that generation's own model and analysis. */
export class GenerationSearch {
  readonly #warmer: CacheWarmer;

  private constructor(
    private readonly parts: GenerationSearchParts,
    readonly keywords: KeywordSearch,
    private readonly vectors: VectorSearch,
  ) {
    const { store, generation, cache } = parts;
    this.#warmer = new CacheWarmer({
      countMisses: () => Math.max(keywords.chunkTerms.misses, vectors.scorer.misses),
      countChunks: async () => (await keywords.statistics.corpus()).chunks,
      hasRoomFor: (chunks) => cache.hasRoomFor(chunks, generation.dimension),
      list: (after, count) => listChunks(store, generation.number, count, after),
      async load(chunks) {
        await keywords.chunkTerms.load(chunks);
        if (generation.dimension) await vectors.scorer.readAll(chunks);
      },
    });
  }

  static async create(parts: GenerationSearchParts): Promise<GenerationSearch> {
    const { store, generation, spec } = parts;
    const cache = { entries: parts.cache, owner: Symbol(generation.number) };
    const keywords = await KeywordSearch.create({ store, generation, spec, cache });
    return new GenerationSearch(parts, keywords, new VectorSearch(store, generation, cache));
  }

  /**
   * Called after each search of the serving generation. Generations share the cache's entries, so the work ends once
   * another one serves. It never rejects.
   */
  async maintainCache(isServing: () => boolean): Promise<void> {
    const { store, generation } = this.parts;
    await this.#warmer.noteSearch(isServing);
    // The embedded engine runs one call at a time, so no search could get past a stalled one.
    if (this.#warmer.hasReadAll && generation.dimension && !store.db.embedded)
      await this.vectors.sketches.maintain(isServing);
  }

  async rank(context: SearchContext): Promise<Ranking> {
    const { request, question, filter, warn, shouldContinue, whole } = context;
    if (!hasQuestion(request)) return this.#listAll(context);
    const { keywords } = this;
    const { exact, limit, chunks } = request;
    const mode = this.parts.generation.recipe.embedding.provider === 'none' ? 'keyword' : request.mode;
    const shared = { filter, exact, warn, shouldContinue };
    const typos = request.typos && mode !== 'vector';
    const hasOperators = question.phrases.length + question.exclusions.length > 0;
    const prepared =
      mode !== 'vector' || hasOperators
        ? keywords.preparer.prepare(question, { ...shared, typos, tenant: context.tenant })
        : undefined;

    const { store, spec } = this.parts;
    const { exactScanLimit, keywordBudget } = spec;
    const wanted = mode === 'hybrid' ? Math.max(limit, FUSION_DEPTH[request.fusion]) : limit;
    const options = Promise.all([context.listPassing(), hasOperators ? prepared : undefined])
      .then(([passing, withOperators]) =>
        resolveScope({ ...shared, store, mode, keywords, exactScanLimit, passing, prepared: withOperators }),
      )
      .then((scope): MatchOptions => ({
        ...shared,
        ...scope,
        hitKey: HIT_KEYS[chunks],
        wanted,
        needed: limit,
        budget: chooseBudget(mode, keywordBudget),
      }));

    const matching =
      mode === 'vector' || !prepared
        ? this.#rankByVector(context, options)
        : mode === 'keyword'
          ? this.#rankByKeyword({ request, prepared, options }, whole)
          : this.#rankByBoth({ request, prepared, options }, question);
    const [ranking, { query, corrections } = {}] = await Promise.all([matching, prepared, options]);
    const matches = keepFromMinScore(ranking.matches, request);
    return { ...ranking, matches, isCut: matches.length < ranking.matches.length, query, corrections };
  }

  /** With no question, each document that passes the filter matches, with its first chunk. */
  async #listAll({ request, filter, listPassing }: SearchContext): Promise<Ranking> {
    const { store, generation } = this.parts;
    const most = getMaxMatches(request);
    const { chunks: cached } = await listPassing();
    // Too many are always cut short by the store, so that each page is of the same part of them.
    const chunks =
      cached && cached.size <= most
        ? cached.list()
        : await findFilteredChunks(store, generation.number, filter, most);
    const ordered = chunks.toSorted((a, b) => compareIds(a.document, b.document)).slice(0, most);
    const matches = ordered
      .filter(({ document }, at) => request.chunks === 'all' || document !== ordered[at - 1]?.document)
      .map((chunk) => ({ ...chunk, score: 1 }));
    return { matches: keepFromMinScore(matches, request), isComplete: chunks.length <= most };
  }

  async #rankByVector(
    { request, question, whole, room }: SearchContext,
    options: Promise<MatchOptions>,
  ): Promise<Ranking> {
    const nearest = await this.#matchByVector(request, question, options);
    const usual = await options;
    const depth = NEAREST_COUNTED + room;
    const deeper =
      nearest && whole && usual.wanted < depth
        ? await this.vectors.match(nearest.vector, request.ef, {
            ...usual,
            wanted: depth,
            needed: depth,
          })
        : [];
    const matches = appendRanking(nearest?.matches ?? [], deeper, usual.hitKey);
    return { matches: matches.map((match) => ({ ...match, similarity: match.score })) };
  }

  async #rankByKeyword({ request, prepared, options }: Steps, whole: boolean): Promise<Ranking> {
    const { matches, isComplete } = whole
      ? await this.keywords.matchAll(await prepared, await options, getMaxMatches(request))
      : { matches: await this.keywords.match(await prepared, await options), isComplete: false };
    const scored = matches.map((match) => ({ ...match, keywordScore: match.score }));
    return { matches: liftExactMatches(scored), isComplete };
  }

  async #rankByBoth({ request, prepared, options }: Steps, question: Question): Promise<Ranking> {
    const { keywords, vectors } = this;
    const findNearest = this.#matchByVector(request, question, options).catch(async (error: unknown) => {
      if (!(error instanceof Unavailable)) throw error;
      (await options).warn(`answered from keywords alone: ${error.message}`);
      return undefined;
    });
    const [nearest, ...matching] = await Promise.all([
      findNearest,
      Promise.all([prepared, options]).then((both) => keywords.match(...both)),
      // The look-ups find only some of the matches, and the nearest chunks are likely to be among the best.
      Promise.all([prepared, findNearest]).then(([{ counted }, near]) =>
        keywords.score(counted, near?.matches ?? []),
      ),
    ]);
    const [{ counted: query, scanned }, { hitKey, wanted }] = [await prepared, await options];
    const keyword = rankMatches(matching.flat(), hitKey).slice(0, wanted);
    const first = { vector: nearest?.matches ?? [], keyword };
    // Without vectors the scores keep their scale, so that a caller's minScore still lets the best through.
    let fused = fuse(first, nearest ? request : { ...request, vectorWeight: 0 }, hitKey);
    if (nearest && request.feedback && !scanned && fused.length > 1) {
      const feedback = { keywords, query, vectors: vectors.scorer, vector: nearest.vector, hitKey };
      fused = fuse(await rerankWithFeedback(feedback, first, fused), request, hitKey);
    }

    async function addScores(shown: Match[]): Promise<ScoredMatch[]> {
      const [similarities, keywordScores] = await Promise.all([
        nearest ? vectors.scorer.score(nearest.vector, shown).then(toScores) : undefined,
        keywords.score(query, shown).then(toScores),
      ]);
      return shown.map((match) => ({
        ...match,
        similarity: similarities?.get(toChunkKey(match)),
        keywordScore: keywordScores.get(toChunkKey(match)) ?? 0,
      }));
    }
    return { matches: fused, addScores };
  }

  /** Undefined if nothing was ever indexed. */
  async #matchByVector(
    request: SearchRequest,
    question: Question,
    options: Promise<MatchOptions>,
  ): Promise<{ vector: number[]; matches: Match[] } | undefined> {
    const { store, generation, embedders } = this.parts;
    const { dimension, recipe, number } = generation;
    const embedder = await embedders.get(recipe.embedding);
    if (!embedder || dimension === undefined) {
      if ((await readPending(store, number, '', 1)).length === 0) return undefined;
      throw new Unavailable('the model has not yet answered, so every document is pending');
    }
    const vector =
      request.vector ??
      (await embedder.embedQuery(question.text, dimension).catch((error: unknown) => {
        throw error instanceof ProviderError ? new Unavailable(error.message) : error;
      }));
    return { vector, matches: await this.vectors.match(vector, request.ef, await options) };
  }
}

/** A hybrid search also scores the nearest chunks by keyword, so it needs fewer from the full-text index. */
function chooseBudget(mode: SearchRequest['mode'], chunks: number): KeywordBudget {
  return mode === 'hybrid'
    ? { chunks: Math.ceil(chunks / 4), lookups: 8, correlation: 2 }
    : { chunks, lookups: 32, correlation: 1.5 };
}

function keepFromMinScore(matches: Match[], { minScore = -Infinity }: SearchRequest): Match[] {
  return matches.filter(({ score }) => score >= minScore);
}

function toScores(matches: Match[]): Map<string, number> {
  return new Map(matches.map((match) => [toChunkKey(match), match.score]));
}
