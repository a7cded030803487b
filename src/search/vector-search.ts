import type { Store } from '../store/client/tables.js';
import type { Chunk, Match } from '../store/documents/chunk-record.js';
import { countChunks } from '../store/documents/read-chunks.js';
import type { Generation } from '../store/generations/pipeline-state.js';
import { isIndexReady } from '../store/schema/read-index-states.js';
import { findFilteredChunks, scanFilteredChunks } from '../store/search/find-filtered-chunks.js';
import { findNearestByGraph, findNearestByScan } from '../store/search/find-nearest-vectors.js';
import { collectTopMatches, rankMatches, type MatchOptions } from './ranking.js';

/** Beyond so many neighbours, comparing all that pass the filter is the cheaper way. */
const MAX_NEIGHBOURS = 5000;
const SCANNED_WHILE_BUILDING = 20_000;
/** The most chunks that one call names or returns. */
const MAX_CHUNKS_PER_CALL = 5000;

/** The nearest hits: by HNSW where that finds enough, and else by comparing every chunk that passes the filter. */
export async function searchByVector(
  store: Store,
  generation: Generation,
  vector: number[],
  ef: number,
  options: MatchOptions,
): Promise<Match[]> {
  const { subset, filter, exact, warn } = options;
  const scan = (pages: Iterable<Chunk[]> | AsyncIterable<Chunk[]>): Promise<Match[]> =>
    collectTopMatches(scanPages(store, generation, vector, pages, options), options);
  if (subset) return scan([subset]);

  const indexed = exact || (await isIndexReady(store, store.tables.vector(generation.number), 'hnsw'));
  const found = indexed && !exact ? await searchGraph(store, generation, vector, ef, options) : undefined;
  if (found) return found;

  const maxChunks = indexed ? Infinity : SCANNED_WHILE_BUILDING;
  const findPassing = (): Promise<Chunk[]> => findFilteredChunks(store, generation.number, filter, maxChunks);
  const first = filter && !indexed ? await findPassing() : undefined;
  if (!indexed && (first?.length ?? (await countChunks(store, generation.number))) > maxChunks)
    warn(`the vector index is being built, so only ${maxChunks} chunks were compared`);
  const nearest = filter ? undefined : await scanChunks(store, generation, vector, maxChunks, options);
  return (
    nearest ??
    scan(indexed ? scanFilteredChunks(store, generation.number, filter) : [first ?? (await findPassing())])
  );
}

/** Undefined if the graph cannot give as many as are wanted. */
async function searchGraph(
  store: Store,
  generation: Generation,
  vector: number[],
  ef: number,
  { wanted, filter, hitKey }: MatchOptions,
): Promise<Match[] | undefined> {
  for (let count = wanted * 2; count <= MAX_NEIGHBOURS;) {
    const { seen, matches } = await findNearestByGraph(store, generation, { vector, count, ef, filter });
    const ranked = rankMatches(matches, hitKey);
    if (ranked.length >= wanted) return ranked.slice(0, wanted);
    if (seen < count) break;
    // The share that passed the filter says how many neighbours to ask for.
    count = Math.ceil(1.5 * count * (wanted / Math.max(ranked.length, 1)));
  }
  return undefined;
}

/** The nearest hits of each page. */
async function* scanPages(
  store: Store,
  generation: Generation,
  vector: number[],
  pages: Iterable<Chunk[]> | AsyncIterable<Chunk[]>,
  options: MatchOptions,
): AsyncGenerator<Match[]> {
  for await (const page of pages)
    for (let at = 0; at < page.length; at += MAX_CHUNKS_PER_CALL)
      yield (
        (await scanChunks(store, generation, vector, page.slice(at, at + MAX_CHUNKS_PER_CALL), options)) ?? []
      );
}

/** Among some chunks, or the table's first so many. Undefined if long documents fill all that one call may return. */
async function scanChunks(
  store: Store,
  generation: Generation,
  vector: number[],
  among: Chunk[] | number,
  { wanted, hitKey }: MatchOptions,
): Promise<Match[] | undefined> {
  for (let count = wanted * 4; ; count = Math.min(count * 8, MAX_CHUNKS_PER_CALL + 1)) {
    const matches = await findNearestByScan(store, generation, { vector, count, among });
    const ranked = rankMatches(matches, hitKey);
    if (ranked.length >= wanted || matches.length < count) return ranked.slice(0, wanted);
    if (count > MAX_CHUNKS_PER_CALL) return undefined;
  }
}
