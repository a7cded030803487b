import { buildSizeExpression, readPagesByIds, readPagesByRange } from '../client/read-pages.js';
import { buildIdRange, MAX_ID, type Store } from '../client/tables.js';
import {
  type Chunk,
  type ChunkId,
  type ChunkText,
  TEXTS_BY_ID,
  toChunk,
  toChunkIds,
  toChunkTexts,
} from './chunk-record.js';

/** Pages of those that still exist. */
export async function* readTextPages(
  { db, tables }: Store,
  generation: number,
  chunks: Chunk[],
): AsyncGenerator<ChunkText[]> {
  const ids = toChunkIds(tables.text(generation), chunks);
  for await (const { rows } of readPagesByIds<[ChunkId, string]>(db, TEXTS_BY_ID, ids, { first: 1000 }))
    yield toChunkTexts(rows);
}

/** As `readTextPages`, for a caller that has room for them all. */
export async function readTexts(store: Store, generation: number, chunks: Chunk[]): Promise<ChunkText[]> {
  const texts: ChunkText[] = [];
  for await (const page of readTextPages(store, generation, chunks)) texts.push(...page);
  return texts;
}

/** In the store's order, from the first or after a given one. */
export async function listChunks(
  { db, tables }: Store,
  generation: number,
  limit: number,
  after?: Chunk,
): Promise<Chunk[]> {
  const [ids] = await db.query<[ChunkId[]]>(
    `SELECT VALUE id FROM ${buildIdRange(tables.text(generation))} LIMIT $limit`,
    { limit, after: after ? [after.document, after.hash] : [], before: [MAX_ID] },
  );
  return ids.map(toChunk);
}

/** The texts of all chunks, in pages. */
export function scanTexts({ db, tables }: Store, generation: number): AsyncGenerator<string[]> {
  const query = {
    sizes: `SELECT id, text, ${buildSizeExpression('text')} AS bytes FROM ${buildIdRange(tables.text(generation))} LIMIT $count`,
    rows: '$page.text',
    bindings: { before: [MAX_ID] },
  };
  return readPagesByRange<string>(db, query, { after: [''], first: 200 });
}

export async function countChunks({ db, tables }: Store, generation: number): Promise<number> {
  const [[row]] = await db.query<[{ count: number }[]]>(
    `SELECT count() FROM ${tables.text(generation)} GROUP ALL`,
  );
  return row?.count ?? 0;
}
