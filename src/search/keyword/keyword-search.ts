import type { SearchSpec } from '../../api/spec/search.js';
import { createYielder } from '../../common/event-loop.js';
import { Semaphore } from '../../common/semaphore.js';
import type { Store } from '../../store/client/tables.js';
import type { Chunk, ChunkText, Match } from '../../store/documents/chunk-record.js';
import { readTextPages, readTexts } from '../../store/documents/read-chunks.js';
import type { Generation } from '../../store/generations/pipeline-state.js';
import { isIndexReady } from '../../store/schema/read-index-states.js';
import { findFilteredChunks } from '../../store/search/find-filtered-chunks.js';
import { collectTopMatches, type MatchOptions } from '../ranking.js';
import { createBm25Scorer } from './bm25.js';
import { CandidateFinder, type CandidatePages, MAX_CANDIDATES } from './candidate-finder.js';
import { type Corpus, type CountedTerm, CorpusStatistics } from './corpus-statistics.js';
import { isTermMatch, type Term, parseQueryTerms } from './query-terms.js';
import { type StopWords, loadStopWords } from './stop-words.js';
import { type AnalyzedText, TextAnalyzer } from './text-analyzer.js';

/** So much text is analysed between two turns of the event loop. */
const GROUP_CHARACTERS = 2 ** 18;
/** Each search that is being scored holds a page of texts. */
const SCORED_AT_ONCE = 4;

export type AnalyzedChunk = Chunk & AnalyzedText;

/** Keyword search in one generation. The index finds candidates, and they are scored here, with every term. */
export class KeywordSearch {
  readonly analyzer: TextAnalyzer;
  readonly #statistics: CorpusStatistics;
  readonly #scoring = new Semaphore(SCORED_AT_ONCE);
  #indexed = false;

  private constructor(
    private readonly store: Store,
    private readonly generation: Generation,
    private readonly budget: number,
    readonly isStopWord: StopWords,
  ) {
    this.analyzer = new TextAnalyzer(store, generation);
    this.#statistics = new CorpusStatistics(store, generation.number, this.analyzer);
  }

  static async create(
    store: Store,
    generation: Generation,
    { keywordBudget, stopWords }: SearchSpec,
  ): Promise<KeywordSearch> {
    return new KeywordSearch(
      store,
      generation,
      keywordBudget,
      await loadStopWords(generation.recipe.fullText.language, stopWords),
    );
  }

  parseQuery(query: string): Promise<Term[]> {
    return parseQueryTerms(query, this.analyzer, this.isStopWord);
  }

  async match(queryTerms: Term[], options: MatchOptions): Promise<Match[]> {
    if (queryTerms.length === 0) return [];
    // An exact search may take long, and must not keep the others waiting.
    return options.exact
      ? this.#match(queryTerms, options)
      : this.#scoring.run(() => this.#match(queryTerms, options));
  }

  /** Those of the chunks that match. Undefined while the index builds. */
  async score(queryTerms: Term[], chunks: Chunk[]): Promise<Match[] | undefined> {
    const { corpus, terms } = await this.#countTerms(queryTerms);
    if (!terms) return undefined;
    return this.#scoring.run(async () => {
      const matches: Match[] = [];
      for await (const page of this.#score(terms, corpus, [chunks])) matches.push(...page);
      return matches;
    });
  }

  /** For a few chunks. */
  async read(chunks: Chunk[]): Promise<AnalyzedChunk[]> {
    return this.#analyze(await readTexts(this.store, this.generation.number, chunks));
  }

  async #match(queryTerms: Term[], options: MatchOptions): Promise<Match[]> {
    if (!options.shouldContinue()) return [];
    const finder = new CandidateFinder(this.store, this.generation.number, this.budget, options);
    const [{ corpus, terms }] = await Promise.all([
      this.#countTerms(queryTerms),
      this.#indexed ? finder.prefetch(queryTerms) : undefined,
    ]);
    if (!terms) return this.#matchByScan(queryTerms, corpus, options);
    if (terms.length === 0) return [];
    const pages = await finder.find(terms, corpus.chunks);
    return collectTopMatches(this.#score(terms, corpus, pages), options);
  }

  /** Gives no terms while the index builds. If it was ready last time, counting does not wait for that check. */
  async #countTerms(queryTerms: Term[]): Promise<{ corpus: Corpus; terms?: CountedTerm[] }> {
    const measuring = this.#statistics.corpus();
    const count = async (): Promise<CountedTerm[]> => this.#statistics.count(await measuring, queryTerms);
    const [corpus, indexed, early] = await Promise.all([
      measuring,
      isIndexReady(this.store, this.store.tables.text(this.generation.number), 'bm25'),
      this.#indexed ? count().catch(() => undefined) : undefined,
    ]);
    this.#indexed = indexed;
    if (!indexed) corpus.frequencies.clear();
    return { corpus, terms: indexed ? (early ?? (await count())) : undefined };
  }

  /** The chunks in small groups, with the texts that they lack read in pages. */
  async *#analyzePages(pages: CandidatePages): AsyncGenerator<AnalyzedChunk[]> {
    const pause = createYielder();
    for await (const page of pages) {
      const unread = page.filter(({ text }) => text === undefined);
      const withText = page.filter((chunk): chunk is ChunkText => chunk.text !== undefined);
      for (const source of [[withText], readTextPages(this.store, this.generation.number, unread)])
        for await (const texts of source)
          for (const group of splitIntoGroups(texts)) {
            yield await this.#analyze(group);
            await pause();
          }
    }
  }

  async #analyze(chunks: ChunkText[]): Promise<AnalyzedChunk[]> {
    const analyzed = await this.analyzer.analyzeTexts(chunks.map(({ text }) => text));
    return chunks.map(({ document, hash }, at) => ({
      document,
      hash,
      words: [],
      terms: [],
      ...analyzed[at],
    }));
  }

  async *#score(terms: CountedTerm[], corpus: Corpus, pages: CandidatePages): AsyncGenerator<Match[]> {
    const computeScore = createBm25Scorer(terms, corpus, this.analyzer.settings.grams);
    for await (const chunks of this.#analyzePages(pages))
      yield chunks
        .map(({ document, hash, terms }) => ({ document, hash, score: computeScore(terms) }))
        .filter(({ score }) => score > 0);
  }

  /** Without the index: reads as many chunks as the budget allows, and takes the terms' frequencies from them. */
  async #matchByScan(queryTerms: Term[], corpus: Corpus, options: MatchOptions): Promise<Match[]> {
    const { exact, filter, subset, warn, shouldContinue } = options;
    const maxChunks = exact ? MAX_CANDIDATES : this.budget;
    const chunks =
      subset ?? (await findFilteredChunks(this.store, this.generation.number, filter, maxChunks));
    if (!subset && chunks.length > maxChunks)
      warn(`the full-text index is being built, so only ${maxChunks} chunks were searched by keyword`);
    const { grams } = this.analyzer.settings;
    const terms = queryTerms.map((queryTerm) => ({ ...queryTerm, frequency: 0 }));
    for await (const group of this.#analyzePages([chunks])) {
      for (const queryTerm of terms)
        queryTerm.frequency += group.filter((chunk) =>
          chunk.terms.some((term) => isTermMatch(term, queryTerm.term, grams)),
        ).length;
      if (!shouldContinue()) break;
    }
    return collectTopMatches(this.#score(terms, { ...corpus, chunks: chunks.length }, [chunks]), options);
  }
}

function* splitIntoGroups(chunks: ChunkText[]): Generator<ChunkText[]> {
  let [start, characters] = [0, 0];
  for (const [at, { text }] of chunks.entries()) {
    if ((characters += text.length) < GROUP_CHARACTERS && at < chunks.length - 1) continue;
    yield chunks.slice(start, at + 1);
    [start, characters] = [at + 1, 0];
  }
}
