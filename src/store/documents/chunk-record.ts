import { RecordId } from 'surrealdb';
import { buildSizeExpression, type PagedQuery } from '../client/read-pages.js';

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

/** For use in a Map. A hash has a fixed length, so no two chunks give one key. */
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
