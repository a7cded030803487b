import type { Store } from '../../store/client/tables.js';
import type { Chunk, Match } from '../../store/documents/chunk-record.js';
import { countChunks } from '../../store/documents/read-chunks.js';
import type { Generation } from '../../store/generations/pipeline-state.js';
import { findFilteredChunks, scanFilteredChunks } from '../../store/search/find-filtered-chunks.js';
import {
  findNearestByGraph,
  findNearestByScan,
  type NeighbourQuery,
  type Neighbours,
} from '../../store/search/find-nearest-vectors.js';
import type { ChunkCache } from '../cache/chunk-cache.js';
import { SketchKeeper } from '../cache/sketch-keeper.js';
import { createChunkFilter } from '../chunk-filter.js';
import { IndexReadiness } from '../index-readiness.js';
import {
  admitPages,
  type ChunkPages,
  collectTopMatches,
  HIT_KEYS,
  type MatchOptions,
  rankMatches,
} from '../ranking.js';
import { toCachedVector } from './distances.js';
import { GraphHedge } from './graph-hedge.js';
import { MAX_CHUNKS_PER_CALL, VectorScorer } from './vector-scorer.js';

/** Beyond so many neighbours, comparing all that pass the filter is the cheaper way. */
const MAX_NEIGHBOURS = 5000;
const SCANNED_WHILE_BUILDING = 20_000;

/** Vector search in one generation: by HNSW where that finds enough, and else by comparing every chunk that may match. */
export class VectorSearch {
  readonly scorer: VectorScorer;
  readonly sketches: SketchKeeper;
  readonly #readiness: IndexReadiness;
  readonly #hedge = new GraphHedge();

  constructor(
    private readonly store: Store,
    private readonly generation: Generation,
    cache: { entries: ChunkCache; owner: symbol },
  ) {
    this.scorer = new VectorScorer(store, generation, cache);
    this.sketches = new SketchKeeper({
      store,
      generation,
      cache,
      readVectors: (chunks) => this.scorer.readAll(chunks),
    });
    this.#readiness = new IndexReadiness(store, store.tables.vector(generation.number), 'hnsw');
  }

  async match(vector: number[], ef: number, options: MatchOptions): Promise<Match[]> {
    if (options.subset) return collectTopMatches(this.scorer.scorePages(vector, options.subset), options);
    if (options.exact) return this.#scanAll(vector, options);

    const trusted = this.#readiness.isTrusted();
    if (!trusted && !(await this.#readiness.check())) return this.#scanWhileBuilding(vector, options);
    const found = await this.#searchGraph(vector, ef, options);
    if (found) return found;
    return trusted && !(await this.#readiness.check())
      ? this.#scanWhileBuilding(vector, options)
      : this.#scanAll(vector, options);
  }

  /** Undefined if the graph cannot give enough. */
  async #searchGraph(vector: number[], ef: number, options: MatchOptions): Promise<Match[] | undefined> {
    const { wanted, needed, share, indexFilter: filter, admit, hitKey } = options;
    const enough = Math.max(needed, Math.ceil(wanted / 3));
    for (let count = Math.ceil(Math.max(wanted, (2 * enough) / share)); count <= MAX_NEIGHBOURS;) {
      const { seen, chunks } = await this.#findNeighbours({ vector, count, ef, filter });
      const ranked = rankMatches(await this.scorer.score(vector, await admit(chunks)), hitKey);
      if (ranked.length >= enough) return ranked.slice(0, wanted);
      if (seen < count) break;
      // The share that passed the filter says how many neighbours to ask for.
      count = Math.ceil(1.5 * count * (enough / Math.max(ranked.length, 1)));
    }
    return undefined;
  }

  #findNeighbours(query: NeighbourQuery): Promise<Neighbours> {
    return this.#hedge.run(
      () => findNearestByGraph(this.store, this.generation.number, query),
      this.sketches.isHeld ? () => this.#findNeighboursInCache(query) : undefined,
    );
  }

  /** Undefined if the sketches are no longer held. */
  async #findNeighboursInCache({ vector, count, filter }: NeighbourQuery): Promise<Neighbours | undefined> {
    const shortlist = await this.sketches.shortlist(toCachedVector(vector), count);
    if (!shortlist) return undefined;
    const nearest = rankMatches(await this.scorer.score(vector, shortlist), HIT_KEYS.all).slice(0, count);
    return {
      seen: nearest.length,
      chunks: filter ? await createChunkFilter(this.store, filter)(nearest) : nearest,
    };
  }

  async #scanAll(vector: number[], options: MatchOptions): Promise<Match[]> {
    const { store, generation } = this;
    const nearest = options.isNarrowed ? undefined : await this.#scan(vector, Infinity, options);
    return (
      nearest ??
      this.#scanPages(vector, scanFilteredChunks(store, generation.number, options.filter), options)
    );
  }

  async #scanWhileBuilding(vector: number[], options: MatchOptions): Promise<Match[]> {
    const { store, generation } = this;
    const most = SCANNED_WHILE_BUILDING;
    const findPassing = (): Promise<Chunk[]> =>
      findFilteredChunks(store, generation.number, options.filter, most);
    const passing = options.isNarrowed ? await findPassing() : undefined;
    if ((passing?.length ?? (await countChunks(store, generation.number))) > most)
      options.warn(`the vector index is being built, so only ${most} chunks were compared`);
    const nearest = passing ? undefined : await this.#scan(vector, most, options);
    return nearest ?? this.#scanPages(vector, [passing ?? (await findPassing())], options);
  }

  #scanPages(vector: number[], pages: ChunkPages, options: MatchOptions): Promise<Match[]> {
    const scan = async (chunks: Chunk[]): Promise<Match[]> =>
      (await this.#scan(vector, chunks, options)) ?? [];
    async function* scanEach(): AsyncGenerator<Match[]> {
      for await (const page of admitPages(pages, options))
        for (let at = 0; at < page.length; at += MAX_CHUNKS_PER_CALL)
          yield await scan(page.slice(at, at + MAX_CHUNKS_PER_CALL));
    }
    return collectTopMatches(scanEach(), options);
  }

  /** Among some chunks, or the table's first so many. Undefined if long documents fill all that one call may return. */
  async #scan(
    vector: number[],
    among: Chunk[] | number,
    { wanted, hitKey }: MatchOptions,
  ): Promise<Match[] | undefined> {
    for (let count = wanted * 4; ; count = Math.min(count * 8, MAX_CHUNKS_PER_CALL + 1)) {
      const matches = await findNearestByScan(this.store, this.generation, { vector, count, among });
      const ranked = rankMatches(matches, hitKey);
      if (ranked.length >= wanted || matches.length < count) return ranked.slice(0, wanted);
      if (count > MAX_CHUNKS_PER_CALL) return undefined;
    }
  }
}
