import { LRUCache } from 'lru-cache';
import type { CachedVector } from '../vector/distances.js';
import { ID_MASK, type PackedTerms, TermDictionary } from './packed-terms.js';
import type { VectorSketches } from './vector-sketches.js';

/** The dictionary takes its room from the chunks, up to this share. */
const DICTIONARY_SHARE = 0.5;
/** So do the sketches. */
const SKETCH_SHARE = 0.25;
/** What V8 and the LRU list take for an entry, and for a typed array besides its numbers. */
const OVERHEAD = { entry: 220, array: 200 };

interface Entry {
  /** What it was derived for. Another generation may have another analysis or model. */
  owner: symbol;
  terms: PackedTerms | undefined;
  /** The dictionary that `terms` is in. */
  edition: number;
  vector: CachedVector | undefined;
}

/** The terms and vectors of the chunks that searches have met. A chunk's digest names its text, so none goes stale. */
export class ChunkCache {
  readonly #entries: LRUCache<string, Entry>;
  #dictionary = new TermDictionary();
  #edition = 0;
  /** All the terms that were ever set, for their mean size. */
  readonly #packed = { count: 0, bytes: 0 };
  /** Those of one generation at most. */
  #sketches: { owner: symbol; held: VectorSketches } | undefined;

  constructor(private readonly maxBytes: number) {
    this.#entries = new LRUCache({
      maxSize: Math.ceil(maxBytes),
      sizeCalculation: ({ terms, vector }) =>
        OVERHEAD.entry + measureArray(terms) + measureArray(vector?.values),
    });
  }

  get bytes(): number {
    return this.#entries.calculatedSize + this.#dictionary.bytes + (this.#sketches?.held.bytes ?? 0);
  }

  /** Whether so many chunks would fit, with vectors of that dimension, and terms like those that are cached. */
  hasRoomFor(chunks: number, dimension = 0): boolean {
    const { count, bytes } = this.#packed;
    const vector = dimension && OVERHEAD.array + dimension * Float32Array.BYTES_PER_ELEMENT;
    const needed = chunks * (OVERHEAD.entry + bytes / (count || 1) + vector) + this.#dictionary.bytes;
    return needed <= this.maxBytes;
  }

  /**
   * The dictionary of the terms that are got or set until the next call. A full one is replaced, and all terms are
   * then derived again.
   */
  openDictionary(): TermDictionary {
    const { bytes, terms } = this.#dictionary;
    if (bytes > this.maxBytes * DICTIONARY_SHARE || terms.length > ID_MASK / 2) {
      this.#dictionary = new TermDictionary();
      this.#edition++;
    }
    return this.#dictionary;
  }

  getTerms(owner: symbol, hash: string): PackedTerms | undefined {
    const entry = this.#entries.get(hash);
    return entry?.owner === owner && entry.edition === this.#edition ? entry.terms : undefined;
  }

  getVector(owner: symbol, hash: string): CachedVector | undefined {
    const entry = this.#entries.get(hash);
    return entry?.owner === owner ? entry.vector : undefined;
  }

  setTerms(owner: symbol, hash: string, terms: PackedTerms): void {
    this.#packed.count++;
    this.#packed.bytes += measureArray(terms);
    this.#entries.set(hash, { owner, terms, edition: this.#edition, vector: this.getVector(owner, hash) });
    this.#makeRoom();
  }

  setVector(owner: symbol, hash: string, vector: CachedVector): void {
    this.#entries.set(hash, { owner, terms: this.getTerms(owner, hash), edition: this.#edition, vector });
    this.#makeRoom();
  }

  hasRoomForSketches({ bytes }: VectorSketches): boolean {
    return bytes <= this.maxBytes * SKETCH_SHARE;
  }

  getSketches(owner: symbol): VectorSketches | undefined {
    return this.#sketches?.owner === owner ? this.#sketches.held : undefined;
  }

  /** Also to be called when they have grown. They are dropped if there is no room for them. */
  setSketches(owner: symbol, held: VectorSketches | undefined): void {
    this.#sketches = held && this.hasRoomForSketches(held) ? { owner, held } : undefined;
    this.#makeRoom();
  }

  #makeRoom(): void {
    while (this.bytes > this.maxBytes && this.#entries.size > 0) this.#entries.pop();
  }
}

function measureArray(array: ArrayBufferView | undefined): number {
  return array ? OVERHEAD.array + array.byteLength : 0;
}
