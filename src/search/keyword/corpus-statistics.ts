import { LRUCache } from 'lru-cache';
import type { Store } from '../../store/client/tables.js';
import { countChunks, listChunks } from '../../store/documents/read-chunks.js';
import { AggregateCache } from '../../store/status/aggregate-cache.js';
import { countWords } from '../cache/packed-terms.js';
import type { ChunkTerms } from './chunk-terms.js';
import type { TextIndex } from './text-index.js';

const SAMPLE_CHUNKS = 256;
/** In an index above this size a few commits change no ranking, so its statistics may be this old. */
const LARGE = { chunks: 1000, maxAgeMs: 20_000 };
/** Its terms' counts last longer, unless it has grown or shrunk by this share. */
const COUNTS = { maxAgeMs: 300_000, drift: 0.05 };

/** By a term of the index, how many chunks have it. */
export type Frequencies = ReadonlyMap<string, number>;

export interface Corpus {
  chunks: number;
  /** In words. */
  averageLength: number;
  frequencies: LRUCache<string, number>;
}

/** What BM25 needs to know of a generation. */
export class CorpusStatistics {
  readonly #cache: AggregateCache<Corpus>;
  #counts = createCounts(0);

  constructor(
    private readonly store: Store,
    private readonly index: TextIndex,
    private readonly chunkTerms: ChunkTerms,
  ) {
    this.#cache = new AggregateCache(store, {
      stale: true,
      maxAgeMs: ({ chunks }) => (chunks > LARGE.chunks ? LARGE.maxAgeMs : 0),
    });
  }

  corpus(): Promise<Corpus> {
    return this.#cache.get(() => this.#measure());
  }

  /** A term that no chunk had is counted afresh, so that a new word is found at once. */
  async count({ frequencies }: Corpus, terms: string[]): Promise<Frequencies> {
    const counted = new Map(terms.map((term) => [term, frequencies.get(term) ?? 0]));
    const unknown = terms.filter((term) => counted.get(term) === 0);
    const counts = await this.index.countEach(unknown);
    unknown.forEach((term, at) => {
      const frequency = counts[at] ?? 0;
      counted.set(term, frequency);
      frequencies.set(term, frequency || undefined);
    });
    return counted;
  }

  async #measure(): Promise<Corpus> {
    const { number } = this.index.generation;
    const [chunks, sample] = await Promise.all([
      countChunks(this.store, number),
      listChunks(this.store, number, SAMPLE_CHUNKS),
    ]);
    let words = 0;
    for await (const page of this.chunkTerms.read(sample))
      for (const terms of page.terms) words += countWords(terms);
    const { chunks: before } = this.#counts;
    if (chunks <= LARGE.chunks || Math.abs(chunks - before) > before * COUNTS.drift)
      this.#counts = createCounts(chunks);
    return { chunks, averageLength: words / sample.length || 1, frequencies: this.#counts.frequencies };
  }
}

function createCounts(chunks: number): Pick<Corpus, 'chunks' | 'frequencies'> {
  return { chunks, frequencies: new LRUCache({ max: 20_000, ttl: COUNTS.maxAgeMs }) };
}
