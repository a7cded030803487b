import { LRUCache } from 'lru-cache';
import { countChunks, firstTexts } from '../../store/chunks.js';
import { Measured } from '../../store/counts.js';
import { countMatches } from '../../store/keywords.js';
import type { Store } from '../../store/tables.js';
import type { Lexicon } from './lexicon.js';
import type { Term } from './question.js';

const SAMPLE = 256;
/** In an index above this size a few commits change no ranking, so its figures may be this old. */
const LARGE = { chunks: 1000, maxAgeMs: 10_000 };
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
export class Statistics {
  readonly #measured: Measured<Corpus>;
  #kept: { corpus: Corpus; until: number } | undefined;

  constructor(
    private readonly store: Store,
    private readonly generation: number,
    private readonly lexicon: Lexicon,
  ) {
    this.#measured = new Measured(store);
  }

  async corpus(): Promise<Corpus> {
    if (this.#kept && Date.now() < this.#kept.until) return this.#kept.corpus;
    const corpus = await this.#measured.get(() => this.#measure(), { stale: true });
    if (corpus.chunks > LARGE.chunks) this.#kept = { corpus, until: Date.now() + LARGE.maxAgeMs };
    return corpus;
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

  async #measure(): Promise<Corpus> {
    const [chunks, sample] = await Promise.all([
      countChunks(this.store, this.generation),
      firstTexts(this.store, this.generation, SAMPLE),
    ]);
    const words = sample.reduce((sum, { text }) => sum + this.lexicon.wordsOf(text).length, 0);
    return { chunks, averageLength: words / sample.length || 1, frequencies: new LRUCache({ max: 20_000 }) };
  }
}
