import { createYielder } from '../../common/event-loop.js';
import { Semaphore } from '../../common/semaphore.js';
import { PAGE_BYTES } from '../../store/client/read-pages.js';
import type { Store } from '../../store/client/tables.js';
import type { Chunk, Match } from '../../store/documents/chunk-record.js';
import { BYTES_PER_NUMBER } from '../../store/documents/find-vectors.js';
import type { Generation } from '../../store/generations/pipeline-state.js';
import { findNearestByScan, readEmbeddings, toSimilarity } from '../../store/search/find-nearest-vectors.js';
import type { ChunkCache } from '../cache/chunk-cache.js';
import { type CachedVector, DISTANCES, toCachedVector } from './distances.js';

/** The most chunks that one call names or returns. */
export const MAX_CHUNKS_PER_CALL = 5000;
/** Each reader holds a page of vectors. */
const READERS = 4;

/** Compares a vector with those of given chunks of one generation: in this process, as far as the cache has them. */
export class VectorScorer {
  /** How many vectors the cache has lacked. */
  misses = 0;
  readonly #readers = new Semaphore(READERS);

  constructor(
    private readonly store: Store,
    private readonly generation: Generation,
    private readonly cache: { entries: ChunkCache; owner: symbol },
  ) {}

  /** Without the chunks that have no vector. One page of those that the cache lacks is read, and the store compares the rest. */
  async *scorePages(vector: number[], chunks: Chunk[]): AsyncGenerator<Match[]> {
    const { store, generation, cache } = this;
    const measure = DISTANCES[generation.recipe.vectorIndex.distance];
    const asked = toCachedVector(vector);
    function compare(
      some: Chunk[],
      get: (hash: string) => CachedVector | undefined,
      missing: Chunk[] = [],
    ): Match[] {
      const matches: Match[] = [];
      for (const chunk of some) {
        const { document, hash } = chunk;
        const found = get(hash);
        if (found) matches.push({ document, hash, score: toSimilarity(generation, measure(asked, found)) });
        else missing.push(chunk);
      }
      return matches;
    }

    const pause = createYielder();
    const missing: Chunk[] = [];
    for (let at = 0; at < chunks.length; at += 2 * MAX_CHUNKS_PER_CALL) {
      yield compare(
        chunks.slice(at, at + 2 * MAX_CHUNKS_PER_CALL),
        (hash) => cache.entries.getVector(cache.owner, hash),
        missing,
      );
      await pause();
    }
    const page = missing.splice(0, this.#pageSize);
    const read = await this.read(page);
    yield compare(page, (hash) => read.get(hash));
    while (missing.length > 0) {
      const among = missing.splice(0, MAX_CHUNKS_PER_CALL);
      yield await findNearestByScan(store, generation, { vector, count: among.length, among });
    }
  }

  get #pageSize(): number {
    return Math.ceil(PAGE_BYTES / (BYTES_PER_NUMBER * (this.generation.dimension ?? 1)));
  }

  async score(vector: number[], chunks: Chunk[]): Promise<Match[]> {
    const pages: Match[][] = [];
    for await (const page of this.scorePages(vector, chunks)) pages.push(page);
    return pages.flat();
  }

  /** As `read`, however many the cache lacks. */
  async readAll(chunks: Chunk[]): Promise<Map<string, CachedVector>> {
    const vectors = new Map<string, CachedVector>();
    for (let at = 0; at < chunks.length; at += this.#pageSize)
      for (const [hash, vector] of await this.read(chunks.slice(at, at + this.#pageSize)))
        vectors.set(hash, vector);
    return vectors;
  }

  /** By digest. Of the chunks that the cache lacks, only the first page is read. */
  async read(chunks: Chunk[]): Promise<Map<string, CachedVector>> {
    const { store, generation, cache } = this;
    const vectors = new Map<string, CachedVector>();
    for (const { hash } of chunks) {
      const known = cache.entries.getVector(cache.owner, hash);
      if (known) vectors.set(hash, known);
    }
    const missing = chunks.filter(({ hash }) => !vectors.has(hash)).slice(0, this.#pageSize);
    if (missing.length === 0) return vectors;
    this.misses += missing.length;
    for (const [hash, embedding] of await this.#readers.run(() =>
      readEmbeddings(store, generation.number, missing),
    )) {
      // A damaged vector would outlive its repair.
      if (embedding?.length !== generation.dimension) continue;
      const vector = toCachedVector(embedding ?? []);
      vectors.set(hash, vector);
      cache.entries.setVector(cache.owner, hash, vector);
    }
    return vectors;
  }
}
