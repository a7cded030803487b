import type { SearchSpec } from '../../api/spec/search.js';
import { Semaphore } from '../../common/semaphore.js';
import { createYielder } from '../../common/event-loop.js';
import { type Candidate, probeChunks } from '../../store/search/find-keyword-candidates.js';
import {
  type Chunk,
  type ChunkText,
  type Match,
  readTextPages,
  readTexts,
} from '../../store/documents/read-chunks.js';
import { isIndexReady } from '../../store/schema/read-index-states.js';
import { countMatches, type Probe } from '../../store/search/keyword-terms.js';
import { findFilteredChunks, scanFilteredChunks } from '../../store/search/find-filtered-chunks.js';
import type { Generation } from '../../store/generations/pipeline-state.js';
import type { Store } from '../../store/client/tables.js';
import { collectTopMatches, dedupeChunks, type MatchOptions } from '../ranking.js';
import { createBm25Scorer } from './bm25.js';
import { type AnalyzedText, TextAnalyzer } from './text-analyzer.js';
import { planLookups } from './plan-lookups.js';
import { isTermMatch, type Term, parseQueryTerms } from './query-terms.js';
import { type Corpus, type CountedTerm, CorpusStatistics } from './corpus-statistics.js';
import { type StopWords, loadStopWords } from './stop-words.js';

/** How far the budget gives way to long documents that fill it with their chunks. */
const MAX_CANDIDATES = 20_000;
/** An exact search with more matches reads the whole table, since the index's answer cannot be had in pages. */
const MAX_LISTED = 50_000;
/** So much text is analysed between two turns of the event loop. */
const GROUP_CHARACTERS = 2 ** 18;
/** Each search that is being scored holds a page of texts. */
const SCORED_AT_ONCE = 4;

type Pages = Iterable<Candidate[]> | AsyncIterable<Candidate[]>;

export type AnalyzedChunk = Chunk & AnalyzedText;

/** Keyword search in one generation. The index finds candidates, and they are scored here, with every term. */
export class KeywordSearch {
  readonly lexicon: TextAnalyzer;
  readonly #statistics: CorpusStatistics;
  readonly #scoring = new Semaphore(SCORED_AT_ONCE);
  #indexed = false;

  private constructor(
    private readonly store: Store,
    private readonly generation: Generation,
    private readonly budget: number,
    readonly isStopWord: StopWords,
  ) {
    this.lexicon = new TextAnalyzer(store, generation);
    this.#statistics = new CorpusStatistics(store, generation.number, this.lexicon);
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

  parseQuery(question: string): Promise<Term[]> {
    return parseQueryTerms(question, this.lexicon, this.isStopWord);
  }

  async match(question: Term[], scope: MatchOptions): Promise<Match[]> {
    if (question.length === 0) return [];
    // An exact search may take long, and must not keep the others waiting.
    return scope.exact ? this.#match(question, scope) : this.#scoring.run(() => this.#match(question, scope));
  }

  /** Those of the chunks that match. Undefined while the index builds. */
  async score(question: Term[], chunks: Chunk[]): Promise<Match[] | undefined> {
    const { corpus, terms } = await this.#countTerms(question);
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

  async #match(question: Term[], scope: MatchOptions): Promise<Match[]> {
    if (!scope.goesOn()) return [];
    const [{ corpus, terms }, early] = await Promise.all([
      this.#countTerms(question),
      this.#lone(question, scope),
    ]);
    if (!terms) return this.#matchByScan(question, corpus, scope);
    if (terms.length === 0) return [];
    const pages =
      scope.exact && !scope.subset
        ? await this.#allMatches(terms, scope)
        : [scope.subset ?? (await this.#candidates(terms, corpus, scope, early))];
    return collectTopMatches(this.#score(terms, corpus, pages), scope);
  }

  /** No terms while the index builds. One that answered last time is counted in while that is checked. */
  async #countTerms(question: Term[]): Promise<{ corpus: Corpus; terms?: CountedTerm[] }> {
    const measuring = this.#statistics.corpus();
    const count = async (): Promise<CountedTerm[]> => this.#statistics.count(await measuring, question);
    const [corpus, indexed, early] = await Promise.all([
      measuring,
      isIndexReady(this.store, this.store.tables.text(this.generation.number), 'bm25'),
      this.#indexed ? count().catch(() => undefined) : undefined,
    ]);
    this.#indexed = indexed;
    if (!indexed) corpus.frequencies.clear();
    return { corpus, terms: indexed ? (early ?? (await count())) : undefined };
  }

  /** A lone term is looked up in the same way whatever its count, so that need not wait. Undefined for any other question. */
  async #lone(question: Term[], scope: MatchOptions): Promise<Candidate[] | undefined> {
    if (question.length > 1 || !this.#indexed || scope.subset || scope.exact) return undefined;
    const words = question.map(({ word }) => word);
    const probe: Probe = { words, match: 'any', limit: Math.max(this.budget, scope.wanted) };
    return this.#probe([probe], scope).catch(() => undefined);
  }

  async #probe(probes: Probe[], { filter, warn }: MatchOptions): Promise<Candidate[]> {
    const { candidates, cut } = await probeChunks(this.store, this.generation.number, probes, filter);
    if (cut) warn('too many chunks have these words to be listed, so not all of them were scored');
    return candidates;
  }

  async #allMatches(terms: CountedTerm[], { filter }: MatchOptions): Promise<Pages> {
    const probe: Probe = { words: terms.map(({ word }) => word), match: 'any', limit: MAX_LISTED };
    const { candidates, cut } = await probeChunks(this.store, this.generation.number, [probe], filter);
    return cut || candidates.length === MAX_LISTED
      ? scanFilteredChunks(this.store, this.generation.number, filter)
      : [candidates];
  }

  /** The chunks in small groups, with the texts that they lack read in pages. */
  async *#analyzePages(pages: Pages): AsyncGenerator<AnalyzedChunk[]> {
    const pause = createYielder();
    for await (const page of pages) {
      const unread = page.filter(({ text }) => text === undefined);
      const brought = page.filter((chunk): chunk is ChunkText => chunk.text !== undefined);
      for (const source of [[brought], readTextPages(this.store, this.generation.number, unread)])
        for await (const texts of source)
          for (const group of splitIntoGroups(texts)) {
            yield await this.#analyze(group);
            await pause();
          }
    }
  }

  async #analyze(chunks: ChunkText[]): Promise<AnalyzedChunk[]> {
    const analysed = await this.lexicon.analyzeTexts(chunks.map(({ text }) => text));
    return chunks.map(({ document, hash }, at) => ({
      document,
      hash,
      words: [],
      terms: [],
      ...analysed[at],
    }));
  }

  async *#score(terms: CountedTerm[], corpus: Corpus, pages: Pages): AsyncGenerator<Match[]> {
    const scoreOf = createBm25Scorer(terms, corpus, this.lexicon.settings.grams);
    for await (const chunks of this.#analyzePages(pages))
      yield chunks
        .map(({ document, hash, terms }) => ({ document, hash, score: scoreOf(terms) }))
        .filter(({ score }) => score > 0);
  }

  async #candidates(
    terms: CountedTerm[],
    corpus: Corpus,
    scope: MatchOptions,
    early: Candidate[] | undefined,
  ): Promise<Candidate[]> {
    const { wanted, unit } = scope;
    const words = terms.map(({ word }) => word);
    const look = (probes: Probe[]): Promise<Candidate[]> => this.#probe(probes, scope);
    const budget = Math.max(this.budget, wanted);
    if (early && early.length < budget) return early;
    // The counts may lag behind the index, so a look-up that comes back full is not trusted to be whole.
    const all =
      (await this.#fit(terms, budget)) && (await look([{ words, match: 'any', limit: 2 * budget }]));
    if (all && all.length < 2 * budget) return all;

    let found = dedupeChunks(early ?? (await look(planLookups(terms, corpus.chunks, budget))));
    // However poor the rest are, they are matches, and as many as were asked for must come back.
    for (
      let limit = wanted * 2;
      new Set(found.map(unit)).size < wanted && limit <= MAX_CANDIDATES;
      limit *= 4
    ) {
      const more = await look([{ words, match: 'any', limit }]);
      found = dedupeChunks([...found, ...more]);
      if (more.length < limit) break;
    }
    return found;
  }

  /** Whether all the matches are within the budget. */
  async #fit(terms: CountedTerm[], budget: number): Promise<boolean> {
    if (terms.some(({ frequency }) => frequency > budget)) return false;
    if (terms.reduce((sum, { frequency }) => sum + frequency, 0) <= budget) return true;
    const [matches = 0] = await countMatches(this.store, this.generation.number, [
      terms.map(({ word }) => word),
    ]);
    return matches <= budget;
  }

  /** Without the index: reads as many chunks as the budget allows, and takes the terms' frequencies from them. */
  async #matchByScan(question: Term[], corpus: Corpus, scope: MatchOptions): Promise<Match[]> {
    const { exact, filter, subset, warn, goesOn } = scope;
    const most = exact ? MAX_CANDIDATES : this.budget;
    const chunks = subset ?? (await findFilteredChunks(this.store, this.generation.number, filter, most));
    if (!subset && chunks.length > most)
      warn(`the full-text index is being built, so only ${most} chunks were searched by keyword`);
    const { grams } = this.lexicon.settings;
    const terms = question.map((asked) => ({ ...asked, frequency: 0 }));
    for await (const group of this.#analyzePages([chunks])) {
      for (const asked of terms)
        asked.frequency += group.filter((chunk) =>
          chunk.terms.some((term) => isTermMatch(term, asked.term, grams)),
        ).length;
      if (!goesOn()) break;
    }
    return collectTopMatches(this.#score(terms, { ...corpus, chunks: chunks.length }, [chunks]), scope);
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
