import type { Filter } from '../../common/filters/operators.js';
import type { Store } from '../../store/client/tables.js';
import { type Chunk, describeTextIndex } from '../../store/documents/chunk-record.js';
import type { Generation } from '../../store/generations/pipeline-state.js';
import { isIndexReady } from '../../store/schema/read-index-states.js';
import { probeChunks } from '../../store/search/find-keyword-candidates.js';
import { countMatches, type Probe } from '../../store/search/keyword-terms.js';
import type { Analyzer } from '../analysis/analyzer.js';

export interface Lookup extends Omit<Probe, 'words'> {
  terms: string[];
}

/** A generation's full-text index, asked in the analyzer's terms. */
export class TextIndex {
  constructor(
    private readonly store: Store,
    readonly generation: Generation,
    private readonly analyzer: Analyzer,
  ) {}

  isReady(): Promise<boolean> {
    const { store, generation } = this;
    return isIndexReady(store, store.tables.text(generation.number), describeTextIndex(generation).name);
  }

  /** For each list of terms, how many chunks have any of them. */
  count(lists: string[][]): Promise<number[]> {
    return countMatches(
      this.store,
      this.generation,
      lists.map((terms) => this.#toWords(terms)),
    );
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
