import { RecordId } from 'surrealdb';
import { type PagedQuery, readPagesByIds, buildSizeExpression } from '../client/read-pages.js';
import type { Store } from '../client/tables.js';

export interface Chunk {
  /** The document's id. */
  document: string;
  hash: string;
}

export interface ChunkText extends Chunk {
  text: string;
}

/** A chunk that matched. A higher score is better. */
export interface Match extends Chunk {
  score: number;
}

export type ChunkId = RecordId<string, [string, string]>;

export const toChunk = ({ id: [document, hash] }: ChunkId): Chunk => ({ document, hash });

/** For use in a Map. A hash has a fixed length, so no two chunks give one name. */
export const toChunkKey = ({ document, hash }: Chunk): string => document + hash;

export function toChunkIds(table: string, chunks: Chunk[]): RecordId[] {
  return chunks.map(({ document, hash }) => new RecordId(table, [document, hash]));
}

export function toChunkTexts(rows: [ChunkId, string][]): ChunkText[] {
  return rows.map(([id, text]) => ({ ...toChunk(id), text }));
}

export const TEXTS_BY_ID: PagedQuery = {
  sizes: `SELECT id, text, ${buildSizeExpression('id', 'text')} AS bytes FROM $ids WHERE id`,
  rows: '$page.map(|$row| [$row.id, $row.text])',
};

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

/** As `readTextPages`, for a few. */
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
