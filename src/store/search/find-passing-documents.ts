import type { RecordId } from 'surrealdb';
import type { Filter } from '../../common/filters/operators.js';
import { type Store, toRecordIds } from '../client/tables.js';
import { type Chunk, type ChunkId, toChunk } from '../documents/chunk-record.js';
import { buildCondition } from '../filters/build-condition.js';
import { PostFilter } from '../filters/post-filter.js';

const DOCUMENTS_PER_CALL = 1000;

/** Those of the documents that pass a filter. */
export async function findPassingDocuments(
  store: Store,
  documents: string[],
  filter: Filter,
): Promise<string[]> {
  const { condition, undecided, bindings } = buildCondition(filter, 'document');
  const passing: string[] = [];
  for (let from = 0; from < documents.length; from += DOCUMENTS_PER_CALL) {
    const ids = toRecordIds(store.tables.document, documents.slice(from, from + DOCUMENTS_PER_CALL));
    const [rows] = await store.db.query<[[RecordId<string, string>, boolean][]]>(
      `SELECT VALUE [id, ${undecided}] FROM $ids WHERE id AND ${condition}`,
      { ...bindings, ids },
    );
    const found = rows.map(([{ id }, open]) => ({ id, undecided: open ? id : undefined }));
    passing.push(...(await new PostFilter(store, filter).keepMatching(found)).map(({ id }) => id));
  }
  return passing;
}

/** Some chunks with vectors. They are taken in the order of their digests, which is as good as random. */
export async function sampleChunks(
  { db, tables }: Store,
  generation: number,
  count: number,
): Promise<Chunk[]> {
  const [ids] = await db.query<[ChunkId[]]>(
    `SELECT VALUE id FROM ${tables.vector(generation)} WHERE hash > '' LIMIT ${count}`,
  );
  return ids.map(toChunk);
}
