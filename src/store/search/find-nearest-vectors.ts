import type { Filter } from '../../common/filters/operators.js';
import type { Store } from '../client/tables.js';
import { type Chunk, type ChunkId, type Match, toChunk, toChunkIds } from '../documents/chunk-record.js';
import { buildCondition } from '../filters/build-condition.js';
import { PostFilter } from '../filters/post-filter.js';
import type { Generation } from '../generations/pipeline-state.js';

const DISTANCES = {
  cosine: '1 - vector::similarity::cosine(embedding, $vector)',
  euclidean: 'vector::distance::euclidean(embedding, $vector)',
  manhattan: 'vector::distance::manhattan(embedding, $vector)',
};

interface Row {
  id: ChunkId;
  distance: number;
}

export interface NeighbourQuery {
  vector: number[];
  count: number;
  ef: number;
  filter: Filter | undefined;
}

export interface Neighbours {
  /** How many were found, whether or not they pass the filter. */
  seen: number;
  chunks: Chunk[];
}

/** Rounded to six digits, since the index computes in 32 bits and a scan in 64, and equal vectors must tie in both. */
export function toSimilarity({ recipe }: Generation, distance: number): number {
  const score = recipe.vectorIndex.distance === 'cosine' ? 1 - distance : 1 / (1 + distance);
  const scale = 10 ** (5 - Math.floor(Math.log10(Math.abs(score) || 1)));
  return Math.round(score * scale) / scale;
}

function toMatch(generation: Generation, { id, distance }: Row): Match {
  return { ...toChunk(id), score: toSimilarity(generation, distance) };
}

/**
 * The `count` nearest chunks by HNSW, in no order: how many it gave, and those that pass the filter. The filter is
 * applied afterwards, since within the graph's search it is slow and misses rows. Distances are not asked for, since
 * the server would decode each whole record for them.
 */
export async function findNearestByGraph(
  store: Store,
  generation: number,
  { vector, count, ef, filter }: NeighbourQuery,
): Promise<Neighbours> {
  const { condition, undecided, bindings } = buildCondition(filter, 'chunk');
  // The server reads no further call of a connection while it walks the graph, so that has one of its own.
  const [rows] = await store.db.reader.query<[{ id: ChunkId; passes?: boolean; open?: boolean }[]]>(
    `SELECT id${filter ? `, ${condition} AS passes, ${undecided} AS open` : ''} FROM ${store.tables.vector(generation)}
     WHERE embedding <|${count},${Math.max(count, ef)}|> $vector`,
    { vector, ...bindings },
  );
  const candidates = rows
    .filter(({ passes }) => !filter || passes)
    .map(({ id, open }) => ({ ...toChunk(id), undecided: open ? toChunk(id).document : undefined }));
  return { seen: rows.length, chunks: await new PostFilter(store, filter).keepMatching(candidates) };
}

/** The nearest of some chunks, or of the table's first `among`, by comparing each. */
export async function findNearestByScan(
  { db, tables }: Store,
  generation: Generation,
  { vector, count, among }: { vector: number[]; count: number; among: Chunk[] | number },
): Promise<Match[]> {
  const table = tables.vector(generation.number);
  const source = Array.isArray(among)
    ? '$ids WHERE id'
    : `${table}${Number.isFinite(among) ? ` LIMIT ${among}` : ''}`;
  const distances = `SELECT id, ${DISTANCES[generation.recipe.vectorIndex.distance]} AS distance FROM ${source}`;
  const [rows] = await db.query<[Row[]]>(`SELECT * FROM (${distances}) ORDER BY distance, id LIMIT $count`, {
    vector,
    count,
    ids: Array.isArray(among) ? toChunkIds(table, among) : [],
  });
  return rows.map((row) => toMatch(generation, row));
}

/** The digest and the vector of those that still exist. */
export async function readEmbeddings(
  { db, tables }: Store,
  generation: number,
  chunks: Chunk[],
): Promise<[hash: string, embedding: number[] | undefined][]> {
  const ids = toChunkIds(tables.vector(generation), chunks);
  const [rows] = await db.query<[[string, number[]][]]>('SELECT VALUE [hash, embedding] FROM $ids WHERE id', {
    ids,
  });
  return rows;
}
