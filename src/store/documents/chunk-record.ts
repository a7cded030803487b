import { RecordId } from 'surrealdb';
import { buildSizeExpression, type PagedQuery } from '../client/read-pages.js';
import type { Generation } from '../generations/pipeline-state.js';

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
  /** How closely it has a code or a title that was asked for. That counts before the score. */
  exactness?: number;
}

/**
 * The full-text index of a generation, and the field that it covers. The two kinds have different names, so that a pod
 * of an earlier release cannot take one for a damaged form of the other, and replace it.
 */
export function describeTextIndex({ recipe }: Pick<Generation, 'recipe'>): { name: string; field: string } {
  return recipe.analysis ? { name: 'terms', field: 'terms' } : { name: 'bm25', field: 'text' };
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
