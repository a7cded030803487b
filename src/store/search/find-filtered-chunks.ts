import type { RecordId } from 'surrealdb';
import type { Filter } from '../../common/filters/operators.js';
import {
  buildSizeExpression,
  type PagedQuery,
  readPagesByIds,
  readPagesByRange,
} from '../client/read-pages.js';
import { buildIdRange, MAX_ID, type Store, toRecordIds } from '../client/tables.js';
import type { Chunk } from '../documents/chunk-record.js';
import { buildCondition, buildFilterSource, buildIndexedCondition } from '../filters/build-condition.js';
import { PostFilter } from '../filters/post-filter.js';

/** Up to this many chunk digests are read with their document's id. The others' are read in pages. */
const FEW_CHUNKS = 16;
/** About what this process holds for a chunk, besides its document's id. */
const CHUNK_BYTES = 200;
/** A filter that passes more chunks is taken through the table, and not through the metadata's indexes. */
const BROAD_FILTER_CHUNKS = 20_000;

type ChunkListRow = [id: RecordId<string, string>, hashes: string[], undecided: boolean];

const buildChunkList = (generation: number): string => `(indexed['${generation}'].chunks ?? [])`;

/** The chunks of the documents that pass a filter, found by the metadata's indexes. Over `most` means that there may be more. */
export async function findFilteredChunks(
  store: Store,
  generation: number,
  filter: Filter | undefined,
  most: number,
): Promise<Chunk[]> {
  const { condition, undecided, bindings } = buildIndexedCondition(store, filter);
  const list = buildChunkList(generation);
  const select = async (limit: number): Promise<Found[]> => {
    const [rows] = await store.db.query<[ChunkListRow[]]>(
      `SELECT VALUE [id, IF array::len(${list}) > ${FEW_CHUNKS} { [] } ELSE { ${list} }, ${undecided}]
       FROM ${buildFilterSource(store)} WHERE ${condition} AND ${list} != [] ${Number.isFinite(limit) ? `LIMIT ${limit}` : ''}`,
      bindings,
    );
    return rows.map(toFound);
  };
  const check = new PostFilter(store, filter);
  const found = await check.fill(await select(most + 1), most + 1, select);

  let chunks = toChunks(found);
  const long = found.filter(({ hashes }) => hashes.length === 0).map(({ document }) => document);
  // The filter is tested again, as a document may have changed meanwhile.
  const first = Math.ceil(most / FEW_CHUNKS) + 1;
  for await (const page of readChunkLists(
    store,
    generation,
    chunks.length > most ? [] : long,
    filter,
    first,
  )) {
    chunks = chunks.concat(page);
    if (chunks.length > most) break;
  }
  // A list that was cut off must not be taken for complete, however many of its documents have since gone.
  if (found.length > most && chunks.length <= most)
    return findFilteredChunks(store, generation, filter, most);
  return chunks.slice(0, most + 1);
}

/** The chunks of those of the documents that pass a filter, in pages. The first call measures `first` documents. */
export async function* readChunkLists(
  store: Store,
  generation: number,
  documents: string[],
  filter: Filter | undefined,
  first = 1000,
): AsyncGenerator<Chunk[]> {
  const query = buildChunkListQuery('$ids WHERE id AND', '', generation, filter);
  const ids = toRecordIds(store.tables.document, documents);
  for await (const { rows } of readPagesByIds<ChunkListRow>(store.db, query, ids, { first }))
    yield toChunks(await new PostFilter(store, filter).keepMatching(rows.map(toFound)));
}

/** All the chunks of the documents that pass a filter, in pages. */
export async function* scanFilteredChunks(
  store: Store,
  generation: number,
  filter: Filter | undefined,
): AsyncGenerator<Chunk[]> {
  const few = filter && (await findFilteredChunks(store, generation, filter, BROAD_FILTER_CHUNKS));
  if (few && few.length <= BROAD_FILTER_CHUNKS) {
    yield few;
    return;
  }
  const query = buildChunkListQuery(
    `${buildIdRange(store.tables.document)} WHERE`,
    'LIMIT $count',
    generation,
    filter,
  );
  for await (const rows of readPagesByRange<ChunkListRow>(store.db, query, { after: '' }))
    yield toChunks(await new PostFilter(store, filter).keepMatching(rows.map(toFound)));
}

function buildChunkListQuery(
  source: string,
  limit: string,
  generation: number,
  filter: Filter | undefined,
): PagedQuery {
  const { condition, undecided, bindings } = buildCondition(filter, 'document');
  const list = buildChunkList(generation);
  return {
    sizes: `SELECT id, array::len(${list}) * (${CHUNK_BYTES} + ${buildSizeExpression('id')}) AS bytes FROM ${source} ${condition} ${limit}`,
    rows: `SELECT VALUE [id, ${list}, ${undecided}] FROM $page.id`,
    bindings: { ...bindings, before: MAX_ID },
  };
}

interface Found {
  document: string;
  hashes: string[];
  undecided?: string;
}

function toFound([{ id }, hashes, open]: ChunkListRow): Found {
  return { document: id, hashes, undecided: open ? id : undefined };
}

function toChunks(found: Found[]): Chunk[] {
  return found.flatMap(({ document, hashes }) => hashes.map((hash) => ({ document, hash })));
}
