import { LRUCache } from 'lru-cache';
import type { Store } from '../../store/client/tables.js';
import { countChunks, readFirstTexts } from '../../store/documents/read-chunks.js';
import { countMatches } from '../../store/search/keyword-terms.js';
import { AggregateCache } from '../../store/status/aggregate-cache.js';
import type { Term } from './query-terms.js';
import type { TextAnalyzer } from './text-analyzer.js';

const SAMPLE_CHUNKS = 256;
/** In an index above this size a few commits change no ranking, so its statistics may be this old. */
const LARGE = { chunks: 1000, maxAgeMs: 20_000 };
/** Smaller counts are cheap, and are made afresh, so that a new word is found at once. */
const MIN_CACHED_FREQUENCY = 100;

export interface Corpus {
  chunks: number;
  /** In words. */
  averageLength: number;
  frequencies: LRUCache<string, number>;
}

export interface CountedTerm extends Term {
  /** How many chunks have it. */
  frequency: number;
}

/** What BM25 needs to know of a generation. */
export class CorpusStatistics {
  readonly #cache: AggregateCache<Corpus>;

  constructor(
    private readonly store: Store,
    private readonly generation: number,
    private readonly analyzer: TextAnalyzer,
  ) {
    this.#cache = new AggregateCache(store, {
      stale: true,
      maxAgeMs: ({ chunks }) => (chunks > LARGE.chunks ? LARGE.maxAgeMs : 0),
    });
  }

  corpus(): Promise<Corpus> {
    return this.#cache.get(() => this.#measure());
  }

  /** Those of the terms that the index has. */
  async count({ frequencies }: Corpus, terms: Term[]): Promise<CountedTerm[]> {
    const counted = terms.map((term) => ({ ...term, frequency: frequencies.get(term.term) ?? 0 }));
    const unknown = counted.filter(({ frequency }) => frequency === 0);
    const counts = await countMatches(
      this.store,
      this.generation,
      unknown.map(({ word }) => [word]),
    );
    unknown.forEach((term, at) => {
      term.frequency = counts[at] ?? 0;
      if (term.frequency >= MIN_CACHED_FREQUENCY) frequencies.set(term.term, term.frequency);
    });
    return counted.filter(({ frequency }) => frequency > 0);
  }

  async #measure(): Promise<Corpus> {
    const [chunks, sample] = await Promise.all([
      countChunks(this.store, this.generation),
      readFirstTexts(this.store, this.generation, SAMPLE_CHUNKS),
    ]);
    const words = sample.reduce((sum, { text }) => sum + this.analyzer.tokenize(text).length, 0);
    return { chunks, averageLength: words / sample.length || 1, frequencies: new LRUCache({ max: 20_000 }) };
  }
}
