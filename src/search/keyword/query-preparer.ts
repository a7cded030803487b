import type { Store } from '../../store/client/tables.js';
import type { Chunk } from '../../store/documents/chunk-record.js';
import { findFilteredChunks } from '../../store/search/find-filtered-chunks.js';
import type { Analyzer, Word } from '../analysis/analyzer.js';
import { type KeywordQuery, toAlternative } from '../query/keyword-query.js';
import type { Question } from '../query/operators.js';
import type { QueryBuilder } from '../query/query-builder.js';
import type { MatchOptions } from '../ranking.js';
import type { Correction } from '../response.js';
import { Corrector } from '../typos/corrector.js';
import { MAX_CANDIDATES } from './candidate-finder.js';
import type { ChunkTerms } from './chunk-terms.js';
import type { Corpus, CorpusStatistics, Frequencies } from './corpus-statistics.js';
import { type CountedQuery, countQuery, listTerms } from './count-query.js';
import { Matcher } from './matcher.js';
import type { TextIndex } from './text-index.js';

const MAX_CORRECTED_WORDS = 4;

export interface PreparedQuery {
  query: KeywordQuery;
  frequencies: Frequencies;
  counted: CountedQuery;
  corrections: Correction[];
  /** While the index is being built: the chunks that are searched, and that the counts are of. */
  scanned?: Chunk[];
}

interface PreparerParts {
  store: Store;
  index: TextIndex;
  analyzer: Analyzer;
  builder: QueryBuilder;
  chunkTerms: ChunkTerms;
  statistics: CorpusStatistics;
  budget: number;
}

type PrepareOptions = Pick<MatchOptions, 'filter' | 'exact' | 'warn' | 'shouldContinue'> & {
  typos: boolean;
  tenant: MatchOptions['filter'];
};

/** Turns a question into a query, counts its terms, and corrects the words that no chunk has. */
export class QueryPreparer {
  readonly #corrector: Corrector;

  constructor(private readonly parts: PreparerParts) {
    this.#corrector = new Corrector(parts.store, parts.index, parts.analyzer);
  }

  /** Throws InvalidRequest. */
  async prepare(question: Question, options: PrepareOptions): Promise<PreparedQuery> {
    const { builder, statistics, index } = this.parts;
    const [query, corpus] = await Promise.all([builder.build(question), statistics.corpus()]);
    if (!index.readiness.isTrusted() && !(await index.readiness.check())) {
      corpus.frequencies.clear();
      return this.#countByScan(query, corpus, options);
    }
    const prepared = await this.#count(query, corpus);
    return options.typos ? this.#correct(question, prepared, options) : prepared;
  }

  async #count(query: KeywordQuery, corpus: Corpus): Promise<PreparedQuery> {
    const frequencies = await this.parts.statistics.count(corpus, this.#listTerms(query));
    return this.#toPrepared(query, corpus, frequencies);
  }

  async #correct(
    question: Question,
    prepared: PreparedQuery,
    { filter, tenant }: PrepareOptions,
  ): Promise<PreparedQuery> {
    const { query, counted, frequencies } = prepared;
    // That a word is left as it is must not tell a tenant that another's document has it.
    const isVisible = async (terms: string[]): Promise<boolean> =>
      !tenant || (await this.parts.index.find([{ terms, match: 'any', limit: 1 }], tenant)).chunks.length > 0;
    const isKnown = async ({ alternatives }: KeywordQuery['clauses'][number]): Promise<boolean> => {
      for (const { steps } of alternatives) {
        if (!steps.every((terms) => terms.some((term) => frequencies.get(term)))) continue;
        if ((await Promise.all(steps.map(isVisible))).every(Boolean)) return true;
      }
      return false;
    };
    const words = query.words.filter(({ correctable }) => correctable);
    const known = await Promise.all(words.map(({ clause }) => isKnown(clause)));
    const unknown = words
      .flatMap(({ correctable }, at) => (known[at] ? [] : (correctable ?? [])))
      .slice(0, MAX_CORRECTED_WORDS);
    const meant = await Promise.all(unknown.map(({ text }) => this.#corrector.correct(text, filter)));
    const replaced = unknown.flatMap((word, at) => (meant[at] ? { word, searched: meant[at] } : []));
    if (replaced.length === 0) return prepared;

    const read = ({ start, end }: Word): string => question.text.slice(start, end);
    const text = replaced.reduceRight(
      (whole, { word, searched }) => whole.slice(0, word.start) + searched + whole.slice(word.end),
      question.text,
    );
    const corrected = replaced.map(({ searched }) => searched);
    const rebuilt = await this.parts.builder.build({ text, phrases: [], exclusions: [] }, corrected);
    return {
      ...(await this.#count(
        { ...rebuilt, required: query.required, excluded: query.excluded },
        counted.corpus,
      )),
      corrections: replaced.map(({ word, searched }) => ({ typed: read(word), searched })),
    };
  }

  /** Without the index: reads as many chunks as the budget allows, and takes the terms' frequencies from them. */
  async #countByScan(query: KeywordQuery, corpus: Corpus, options: PrepareOptions): Promise<PreparedQuery> {
    const { store, index, chunkTerms, analyzer, budget } = this.parts;
    const maxChunks = options.exact ? MAX_CANDIDATES : budget;
    const scanned = await findFilteredChunks(store, index.generation.number, options.filter, maxChunks);
    if (scanned.length > maxChunks)
      options.warn(
        `the full-text index is being built, so only ${maxChunks} chunks were searched by keyword`,
      );
    const terms = this.#listTerms(query);
    const frequencies = new Map<string, number>();
    for await (const page of chunkTerms.read(scanned)) {
      const matcher = new Matcher(
        terms.map((term) => [toAlternative([[term]])]),
        page.dictionary,
        analyzer.grams,
      );
      for (const packed of page.terms) {
        matcher.load(packed);
        for (const [at, term] of terms.entries())
          if (matcher.find(at).length > 0) frequencies.set(term, (frequencies.get(term) ?? 0) + 1);
      }
      if (!options.shouldContinue()) break;
    }
    return { ...this.#toPrepared(query, { ...corpus, chunks: scanned.length }, frequencies), scanned };
  }

  #listTerms({ clauses, required }: KeywordQuery): string[] {
    const alternatives = [...clauses.flatMap((clause) => clause.alternatives), ...required.flat()];
    return listTerms(alternatives, this.parts.analyzer.grams);
  }

  #toPrepared(query: KeywordQuery, corpus: Corpus, frequencies: Frequencies): PreparedQuery {
    const counted = countQuery(query, corpus, frequencies, this.parts.analyzer.grams);
    return { query, frequencies, counted, corrections: [] };
  }
}
