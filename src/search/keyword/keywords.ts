import type { SearchSpec } from '../../api/search.js';
import {
  type Chunk,
  chunksPassing,
  type ChunkText,
  firstTexts,
  type Match,
  readTexts,
} from '../../store/chunks.js';
import { indexAnswers } from '../../store/index-state.js';
import { countMatches, type Probe, probeTexts } from '../../store/keywords.js';
import type { Generation } from '../../store/state.js';
import type { Store } from '../../store/tables.js';
import { distinct, ranked, type Scope } from '../ranking.js';
import { bm25 } from './bm25.js';
import { type Analysed, Lexicon } from './lexicon.js';
import { probesFor } from './probes.js';
import { holds, type Term, termsOf } from './question.js';
import { type Corpus, type CountedTerm, Statistics } from './statistics.js';
import { type StopWords, stopWordsOf } from './stop-words.js';

/** How far the budget gives way to long documents that fill it with their chunks. */
const MAX_CANDIDATES = 20_000;

export type ReadChunk = Chunk & Analysed;

/** Keyword search in one generation. The index finds candidates, and they are scored here, with every term. */
export class Keywords {
  readonly lexicon: Lexicon;
  readonly #statistics: Statistics;
  #indexed = false;

  private constructor(
    private readonly store: Store,
    private readonly generation: Generation,
    private readonly budget: number,
    readonly isStopWord: StopWords,
  ) {
    this.lexicon = new Lexicon(store, generation);
    this.#statistics = new Statistics(store, generation.number, this.lexicon);
  }

  static async of(
    store: Store,
    generation: Generation,
    { keywordBudget, stopWords }: SearchSpec,
  ): Promise<Keywords> {
    return new Keywords(
      store,
      generation,
      keywordBudget,
      await stopWordsOf(generation.recipe.fullText.language, stopWords),
    );
  }

  termsOf(question: string): Promise<Term[]> {
    return termsOf(question, this.lexicon, this.isStopWord);
  }

  async match(question: Term[], scope: Scope): Promise<Match[]> {
    if (question.length === 0) return [];
    const [{ corpus, terms }, early] = await Promise.all([
      this.#count(question),
      this.#lone(question, scope),
    ]);
    if (!terms) return this.#matchByScan(question, corpus, scope);
    if (terms.length === 0) return [];
    const candidates = scope.subset
      ? await this.read(scope.subset)
      : await this.#analyse(await this.#candidates(terms, corpus, scope, early));
    return ranked(this.#score(terms, corpus, candidates), scope.unit).slice(0, scope.wanted);
  }

  /** Those of the chunks that match. Undefined while the index builds. */
  async score(question: Term[], chunks: ReadChunk[]): Promise<Match[] | undefined> {
    const { corpus, terms } = await this.#count(question);
    return terms && this.#score(terms, corpus, chunks);
  }

  async read(chunks: Chunk[]): Promise<ReadChunk[]> {
    return this.#analyse(await readTexts(this.store, this.generation.number, chunks));
  }

  /** No terms while the index builds. One that answered last time is counted in while that is checked. */
  async #count(question: Term[]): Promise<{ corpus: Corpus; terms?: CountedTerm[] }> {
    const measuring = this.#statistics.corpus();
    const count = async (): Promise<CountedTerm[]> => this.#statistics.count(await measuring, question);
    const [corpus, indexed, early] = await Promise.all([
      measuring,
      indexAnswers(this.store, this.store.tables.text(this.generation.number), 'bm25'),
      this.#indexed ? count().catch(() => undefined) : undefined,
    ]);
    this.#indexed = indexed;
    if (!indexed) corpus.frequencies.clear();
    return { corpus, terms: indexed ? (early ?? (await count())) : undefined };
  }

  /** A lone term is looked up in the same way whatever its count, so that need not wait. Undefined for any other question. */
  async #lone(question: Term[], { subset, exact, filter, wanted }: Scope): Promise<ChunkText[] | undefined> {
    if (question.length > 1 || !this.#indexed || subset || exact) return undefined;
    const words = question.map(({ word }) => word);
    const probe: Probe = { words, match: 'any', limit: Math.max(this.budget, wanted) };
    return probeTexts(this.store, this.generation.number, [probe], filter).catch(() => undefined);
  }

  async #analyse(chunks: ChunkText[]): Promise<ReadChunk[]> {
    const analysed = await this.lexicon.read(chunks.map(({ text }) => text));
    return chunks.map(({ document, hash }, at) => ({
      document,
      hash,
      words: [],
      terms: [],
      ...analysed[at],
    }));
  }

  #score(terms: CountedTerm[], corpus: Corpus, chunks: ReadChunk[]): Match[] {
    const scoreOf = bm25(terms, corpus, this.lexicon.analyzer.grams);
    return chunks
      .map(({ document, hash, terms }) => ({ document, hash, score: scoreOf(terms) }))
      .filter(({ score }) => score > 0);
  }

  async #candidates(
    terms: CountedTerm[],
    corpus: Corpus,
    { exact, filter, wanted, unit }: Scope,
    early: ChunkText[] | undefined,
  ): Promise<ChunkText[]> {
    const words = terms.map(({ word }) => word);
    const look = (probes: Probe[]): Promise<ChunkText[]> =>
      probeTexts(this.store, this.generation.number, probes, filter);
    const budget = Math.max(this.budget, wanted);
    if (early && early.length < budget) return early;
    if (exact || (await this.#fit(terms, budget))) return look([{ words, match: 'any', limit: Infinity }]);

    let found = distinct(early ?? (await look(probesFor(terms, corpus.chunks, budget))));
    // However poor the rest are, they are matches, and as many as were asked for must come back.
    for (
      let limit = wanted * 2;
      new Set(found.map(unit)).size < wanted && limit <= MAX_CANDIDATES;
      limit *= 4
    ) {
      const more = await look([{ words, match: 'any', limit }]);
      found = distinct([...found, ...more]);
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
  async #matchByScan(
    question: Term[],
    corpus: Corpus,
    { exact, filter, subset, unit, wanted, warn }: Scope,
  ): Promise<Match[]> {
    const { store, generation } = this;
    const most = exact ? MAX_CANDIDATES : this.budget;
    const chunks = filter
      ? await this.read(subset ?? (await chunksPassing(store, generation.number, filter, most)))
      : await this.#analyse(await firstTexts(store, generation.number, most + 1));
    if (!subset && chunks.length > most)
      warn(`the full-text index is being built, so only ${most} chunks were searched by keyword`);
    const { grams } = this.lexicon.analyzer;
    const terms = question.map((asked) => ({
      ...asked,
      frequency: chunks.filter((chunk) => chunk.terms.some((term) => holds(term, asked.term, grams))).length,
    }));
    return ranked(this.#score(terms, { ...corpus, chunks: chunks.length }, chunks), unit).slice(0, wanted);
  }
}
