import type { SearchSpec } from '../../api/spec/search.js';
import type { Store } from '../../store/client/tables.js';
import type { Chunk, Match } from '../../store/documents/chunk-record.js';
import type { Generation } from '../../store/generations/pipeline-state.js';
import { findFilteredChunks } from '../../store/search/find-filtered-chunks.js';
import type { Analyzer } from '../analysis/analyzer.js';
import { StandardAnalyzer } from '../analysis/standard-analyzer.js';
import { loadStopWords, type StopWords } from '../analysis/stop-words.js';
import { StoreAnalyzer } from '../analysis/store-analyzer.js';
import type { ChunkCache } from '../cache/chunk-cache.js';
import { QueryBuilder } from '../query/query-builder.js';
import { Synonyms } from '../query/synonyms.js';
import {
  appendRanking,
  type ChunkPages,
  collectTopMatches,
  dedupeChunks,
  type MatchOptions,
} from '../ranking.js';
import { scorePage } from './bm25.js';
import { CandidateFinder, MAX_LISTED } from './candidate-finder.js';
import { ChunkTerms } from './chunk-terms.js';
import { CorpusStatistics } from './corpus-statistics.js';
import { type CountedQuery, countSteps } from './count-query.js';
import { OperatorTests } from './operator-tests.js';
import { type PreparedQuery, QueryPreparer } from './query-preparer.js';
import { type Lookup, TextIndex } from './text-index.js';

interface KeywordSearchParts {
  store: Store;
  generation: Generation;
  spec: SearchSpec;
  cache: { entries: ChunkCache; owner: symbol };
}

/** Keyword search in one generation. The index finds candidates, and they are scored here, with every term. */
export class KeywordSearch {
  readonly chunkTerms: ChunkTerms;
  readonly statistics: CorpusStatistics;
  readonly preparer: QueryPreparer;
  readonly operators: OperatorTests;
  readonly index: TextIndex;

  private constructor(
    private readonly parts: KeywordSearchParts,
    readonly analyzer: Analyzer,
    readonly isStopWord: StopWords,
    readonly builder: QueryBuilder,
  ) {
    const { store, generation, cache, spec } = parts;
    const index = (this.index = new TextIndex(store, generation, analyzer));
    const chunkTerms = (this.chunkTerms = new ChunkTerms(store, generation.number, cache, {
      analyzer,
      isStopWord,
    }));
    const statistics = (this.statistics = new CorpusStatistics(store, index, chunkTerms));
    this.preparer = new QueryPreparer({
      store,
      index,
      analyzer,
      builder,
      chunkTerms,
      statistics,
      budget: spec.keywordBudget,
    });
    this.operators = new OperatorTests(store, generation.number, chunkTerms, analyzer.grams);
  }

  static async create(parts: KeywordSearchParts): Promise<KeywordSearch> {
    const { store, generation, spec } = parts;
    const { analysis, fullText } = generation.recipe;
    const analyzer = analysis
      ? await StandardAnalyzer.load(fullText.language)
      : new StoreAnalyzer(store, generation);
    const isStopWord = await loadStopWords(fullText.language, spec.stopWords);
    const synonyms = await Synonyms.load(spec.synonyms ?? [], analyzer);
    return new KeywordSearch(parts, analyzer, isStopWord, new QueryBuilder(analyzer, isStopWord, synonyms));
  }

  async match({ counted, scanned }: PreparedQuery, options: MatchOptions): Promise<Match[]> {
    if (counted.clauses.length === 0 || !options.shouldContinue()) return [];
    const pages = scanned
      ? [options.subset ?? (await options.admit(scanned))]
      : await new CandidateFinder(this.parts.store, this.index, counted, options).find();
    return collectTopMatches(this.#scorePages(counted, pages), options);
  }

  /** What `match` gives, and after that every other match. If those are over `most`, only the others that it scored. */
  async matchAll(
    { counted, scanned }: PreparedQuery,
    options: MatchOptions,
    most: number,
  ): Promise<{ matches: Match[]; isComplete: boolean }> {
    if (counted.clauses.length === 0) return { matches: [], isComplete: true };
    const rank = (pages: ChunkPages): Promise<Match[]> =>
      collectTopMatches(this.#scorePages(counted, pages), { ...options, wanted: most + 1 });
    if (scanned)
      return { matches: await rank([options.subset ?? (await options.admit(scanned))]), isComplete: false };
    const finder = new CandidateFinder(this.parts.store, this.index, counted, options);
    const usual = await rank(await finder.find());
    const all = finder.isPartial ? await finder.findUpTo(most) : undefined;
    const matches = all
      ? appendRanking(usual.slice(0, options.wanted), await rank([all]), options.hitKey)
      : usual;
    const isWhole = all !== undefined || !finder.isPartial;
    return {
      matches: matches.slice(0, most),
      isComplete: isWhole && matches.length <= most && options.shouldContinue(),
    };
  }

  /** Those of the chunks that match. */
  async score(query: CountedQuery, chunks: Chunk[]): Promise<Match[]> {
    const pages: Match[][] = [];
    for await (const page of this.#scorePages(query, [chunks])) pages.push(page);
    return pages.flat();
  }

  /** The chunks that may have the query's phrases: those that have the words of one, in any order. */
  async listPhraseCandidates(
    { query, frequencies, scanned }: PreparedQuery,
    { filter, warn }: Pick<MatchOptions, 'filter' | 'warn'>,
  ): Promise<Chunk[]> {
    if (scanned) return scanned;
    const plans = query.required.map((alternatives) =>
      alternatives.map((one) => countSteps(one, frequencies, this.analyzer.grams)),
    );
    const estimate = (plan: (typeof plans)[number]): number =>
      plan.flatMap(([rarest = []]) => rarest).reduce((sum, { frequency }) => sum + frequency, 0);
    const [narrowest] = plans
      .filter((plan) => plan.every((steps) => steps.length > 0))
      .sort((a, b) => estimate(a) - estimate(b));

    const lookups = (narrowest ?? []).flatMap(([rarest = [], ...others]) => {
      const certain = others.filter((step) => step.length === 1).flat();
      return rarest.map((one): Lookup => ({
        terms: [...new Set([one, ...certain].map(({ term }) => term))],
        match: 'all',
        limit: MAX_LISTED,
      }));
    });
    // An n-gram index has no term for a phrase of short words.
    const { chunks, cut } = narrowest
      ? await this.index.find(lookups, filter)
      : {
          chunks: await findFilteredChunks(
            this.parts.store,
            this.parts.generation.number,
            filter,
            MAX_LISTED,
          ),
          cut: false,
        };
    if (cut || chunks.length >= MAX_LISTED)
      warn("too many chunks have the phrase's words to be listed, so not all of them were searched");
    return dedupeChunks(chunks);
  }

  async *#scorePages(query: CountedQuery, pages: ChunkPages): AsyncGenerator<Match[]> {
    for await (const chunks of pages)
      for await (const page of this.chunkTerms.read(chunks))
        yield scorePage(query, page, this.analyzer.grams);
  }
}
