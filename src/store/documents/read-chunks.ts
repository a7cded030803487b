import { readPagesByIds } from '../client/read-pages.js';
import type { Store } from '../client/tables.js';
import {
  type Chunk,
  type ChunkId,
  type ChunkText,
  TEXTS_BY_ID,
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

/** The first few chunks of the table. */
export async function readFirstTexts(
  { db, tables }: Store,
  generation: number,
  limit: number,
): Promise<ChunkText[]> {
  const statement = `SELECT VALUE [id, text] FROM ${tables.text(generation)} LIMIT $limit`;
  return toChunkTexts((await db.query<[[ChunkId, string][]]>(statement, { limit }))[0]);
}

export async function countChunks({ db, tables }: Store, generation: number): Promise<number> {
  const [[row]] = await db.query<[{ count: number }[]]>(
    `SELECT count() FROM ${tables.text(generation)} GROUP ALL`,
  );
  return row?.count ?? 0;
}
