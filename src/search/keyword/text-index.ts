import type { Filter } from '../../common/filters/operators.js';
import type { Store } from '../../store/client/tables.js';
import { type Chunk, describeTextIndex } from '../../store/documents/chunk-record.js';
import type { Generation } from '../../store/generations/pipeline-state.js';
import { probeChunks } from '../../store/search/find-keyword-candidates.js';
import { countMatches, type Probe } from '../../store/search/keyword-terms.js';
import type { Analyzer } from '../analysis/analyzer.js';
import { IndexReadiness } from '../index-readiness.js';

export interface Lookup extends Omit<Probe, 'words'> {
  terms: string[];
}

/** A generation's full-text index, asked in the analyzer's terms. */
export class TextIndex {
  readonly readiness: IndexReadiness;

  constructor(
    private readonly store: Store,
    readonly generation: Generation,
    private readonly analyzer: Analyzer,
  ) {
    this.readiness = new IndexReadiness(
      store,
      store.tables.text(generation.number),
      describeTextIndex(generation).name,
    );
  }

  /** For each term, how many chunks have it. */
  async countEach(terms: string[]): Promise<number[]> {
    const words = this.#toWords(terms);
    const distinct = [...new Set(words)];
    const counts = await countMatches(
      this.store,
      this.generation,
      distinct.map((word) => [word]),
    );
    return words.map((word) => counts[distinct.indexOf(word)] ?? 0);
  }

  async countAny(terms: string[]): Promise<number> {
    return (await countMatches(this.store, this.generation, [this.#toWords(terms)]))[0] ?? 0;
  }

  /** With `cut`, some of the chunks that were found did not fit the answer. */
  find(lookups: Lookup[], filter: Filter | undefined): Promise<{ chunks: Chunk[]; cut: boolean }> {
    const probes = lookups.map(({ terms, ...rest }) => ({ words: this.#toWords(terms), ...rest }));
    return probeChunks(this.store, this.generation, probes, filter);
  }

  #toWords(terms: string[]): string[] {
    return terms.map((term) => this.analyzer.toLookup(term));
  }
}
