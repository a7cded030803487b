import { LRUCache } from 'lru-cache';
import { countChunks, readFirstTexts } from '../../store/documents/read-chunks.js';
import { AggregateCache } from '../../store/status/count-documents.js';
import { countMatches } from '../../store/search/keyword-terms.js';
import type { Store } from '../../store/client/tables.js';
import type { TextAnalyzer } from './text-analyzer.js';
import type { Term } from './query-terms.js';

const SAMPLE = 256;
/** In an index above this size a few commits change no ranking, so its figures may be this old. */
const LARGE = { chunks: 1000, renewAfterMs: 10_000, maxAgeMs: 20_000 };
/** Smaller counts are cheap, and are made afresh, so that a new word is found at once. */
const KEPT_FROM = 100;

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

/** The figures of a generation that BM25 needs. */
export class CorpusStatistics {
  readonly #measured: AggregateCache<Corpus>;
  #kept: { corpus: Corpus; at: number; renewing?: boolean } | undefined;

  constructor(
    private readonly store: Store,
    private readonly generation: number,
    private readonly lexicon: TextAnalyzer,
  ) {
    this.#measured = new AggregateCache(store);
  }

  async corpus(): Promise<Corpus> {
    const kept = this.#kept;
    if (!kept || Date.now() - kept.at > LARGE.maxAgeMs) return this.#renew();
    // No question waits for it, or under steady traffic those would be the slowest.
    if (Date.now() - kept.at > LARGE.renewAfterMs && !kept.renewing) {
      kept.renewing = true;
      this.#renew().catch(() => undefined);
    }
    return kept.corpus;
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
      if (term.frequency >= KEPT_FROM) frequencies.set(term.term, term.frequency);
    });
    return counted.filter(({ frequency }) => frequency > 0);
  }

  async #renew(): Promise<Corpus> {
    const corpus = await this.#measured.get(() => this.#measure(), { stale: true });
    this.#kept = corpus.chunks > LARGE.chunks ? { corpus, at: Date.now() } : undefined;
    return corpus;
  }

  async #measure(): Promise<Corpus> {
    const [chunks, sample] = await Promise.all([
      countChunks(this.store, this.generation),
      readFirstTexts(this.store, this.generation, SAMPLE),
    ]);
    const words = sample.reduce((sum, { text }) => sum + this.lexicon.tokenize(text).length, 0);
    return { chunks, averageLength: words / sample.length || 1, frequencies: new LRUCache({ max: 20_000 }) };
  }
}
