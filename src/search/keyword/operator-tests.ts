import type { Grams } from '../../api/analyzer.js';
import type { Store } from '../../store/client/tables.js';
import type { Chunk } from '../../store/documents/chunk-record.js';
import { readChunkLists } from '../../store/search/find-filtered-chunks.js';
import type { Alternative } from '../query/keyword-query.js';
import type { MatchOptions } from '../ranking.js';
import type { ChunkTerms } from './chunk-terms.js';
import { Matcher } from './matcher.js';

/** Tests chunks for the phrases that a question demands, and their documents for what it excludes. */
export class OperatorTests {
  constructor(
    private readonly store: Store,
    private readonly generation: number,
    private readonly chunkTerms: ChunkTerms,
    private readonly grams: Grams | undefined,
  ) {}

  /** Those that have every phrase. If time runs out, those that were found to. */
  async keepWithPhrases(
    chunks: Chunk[],
    phrases: Alternative[][],
    shouldContinue: () => boolean,
  ): Promise<Chunk[]> {
    const kept: Chunk[][] = [];
    for await (const page of this.#select(chunks, phrases, 'every')) {
      kept.push(page);
      if (!shouldContinue()) break;
    }
    return kept.flat();
  }

  /** Gives the function that leaves out each chunk whose document has one of the exclusions, in any of its chunks. */
  createExclusion(exclusions: Alternative[][], shouldContinue: () => boolean): MatchOptions['admit'] {
    const tests = new Map<string, Promise<Set<string>>>();
    return async (chunks) => {
      const documents = [...new Set(chunks.map(({ document }) => document))];
      const untested = documents.filter((document) => !tests.has(document));
      if (untested.length > 0) {
        const test = this.#findClean(untested, exclusions, shouldContinue);
        for (const document of untested) tests.set(document, test);
      }
      const clean = await Promise.all([
        ...new Set(documents.flatMap((document) => tests.get(document) ?? [])),
      ]);
      return chunks.filter(({ document }) => clean.some((one) => one.has(document)));
    };
  }

  /** A document that there was no time to test is not among them. */
  async #findClean(
    documents: string[],
    exclusions: Alternative[][],
    shouldContinue: () => boolean,
  ): Promise<Set<string>> {
    const clean = new Set<string>();
    for await (const chunks of readChunkLists(this.store, this.generation, documents, undefined)) {
      if (!shouldContinue()) break;
      for (const { document } of chunks) clean.add(document);
      for await (const page of this.#select(chunks, exclusions, 'some'))
        for (const { document } of page) clean.delete(document);
    }
    return clean;
  }

  async *#select(
    chunks: Chunk[],
    clauses: Alternative[][],
    which: 'every' | 'some',
  ): AsyncGenerator<Chunk[]> {
    for await (const page of this.chunkTerms.read(chunks)) {
      const matcher = new Matcher(clauses, page.dictionary, this.grams);
      yield page.chunks.filter(
        (_, at) =>
          matcher.load(page.terms[at] as Int32Array) &&
          clauses[which]((_, clause) => matcher.find(clause).length > 0),
      );
    }
  }
}
