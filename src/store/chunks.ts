import { RecordId } from 'surrealdb';
import { conditionOf, type Filter, filtered } from './filter.js';
import { recordIds, type Store } from './tables.js';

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

export const chunkOf = ({ id: [document, hash] }: ChunkId): Chunk => ({ document, hash });

/** For use in a Map. A hash has a fixed length, so no two chunks give one name. */
export const nameOf = ({ document, hash }: Chunk): string => document + hash;

export function chunkIds(table: string, chunks: Chunk[]): RecordId[] {
  return chunks.map(({ document, hash }) => new RecordId(table, [document, hash]));
}

export function textsOf(rows: [ChunkId, string][]): ChunkText[] {
  return rows.map(([id, text]) => ({ ...chunkOf(id), text }));
}

/** Those that still exist. */
export async function readTexts(
  { db, tables }: Store,
  generation: number,
  chunks: Chunk[],
): Promise<ChunkText[]> {
  if (chunks.length === 0) return [];
  const ids = chunkIds(tables.text(generation), chunks);
  return textsOf(
    (await db.query<[[ChunkId, string][]]>('SELECT VALUE [id, text] FROM $ids WHERE id', { ids }))[0],
  );
}

/** The first chunks of the table. It uses no index. */
export async function firstTexts(
  { db, tables }: Store,
  generation: number,
  limit: number,
): Promise<ChunkText[]> {
  const statement = `SELECT VALUE [id, text] FROM ${tables.text(generation)} LIMIT $limit`;
  return textsOf((await db.query<[[ChunkId, string][]]>(statement, { limit }))[0]);
}

export async function countChunks({ db, tables }: Store, generation: number): Promise<number> {
  const [[row]] = await db.query<[{ count: number }[]]>(
    `SELECT count() FROM ${tables.text(generation)} GROUP ALL`,
  );
  return row?.count ?? 0;
}

/** The chunks of the documents that pass a filter, found by the metadata's indexes. Over `most` means that there may be more. */
export async function chunksPassing(
  store: Store,
  generation: number,
  filter: Filter,
  most: number,
): Promise<Chunk[]> {
  const { condition, bindings } = conditionOf(filter, 'document');
  const hashes = `indexed['${generation}'].chunks`;
  const [rows] = await store.db.query<[[RecordId<string, string>, string[]][]]>(
    `SELECT VALUE [id, ${hashes}] FROM ${filtered(store)} WHERE ${condition} AND (${hashes} ?? []) != []
     ${Number.isFinite(most) ? `LIMIT ${most + 1}` : ''}`,
    bindings,
  );
  return rows.flatMap(([{ id }, all]) => all.map((hash) => ({ document: id, hash }))).slice(0, most + 1);
}

export interface ChunkDetails {
  table: string;
  key: string;
  /** As JSON. */
  metadata: string;
  /** As JSON, if asked for. */
  columns?: string;
  /** Its place among the document's chunks, from 0. */
  position: number;
  text: string;
}

type DocumentRow = Omit<ChunkDetails, 'text' | 'position'> & {
  id: RecordId<string, string>;
  chunks?: string[];
};

/** What to show for each chunk, or undefined where it has gone since it matched. */
export async function readDetails(
  { db, tables }: Store,
  generation: number,
  chunks: Chunk[],
  withColumns: boolean,
): Promise<(ChunkDetails | undefined)[]> {
  const fields = `id, \`table\`, key, metadata, indexed['${generation}'].chunks AS chunks${withColumns ? ', columns' : ''}`;
  const [, texts, documents] = await db.query<[null, [ChunkId, string][], DocumentRow[]]>(
    `BEGIN; SELECT VALUE [id, text] FROM $chunks WHERE id; SELECT ${fields} FROM $documents WHERE id; COMMIT;`,
    {
      chunks: chunkIds(tables.text(generation), chunks),
      documents: recordIds(tables.document, new Set(chunks.map((chunk) => chunk.document))),
    },
  );
  const textOf = new Map(textsOf(texts).map((chunk) => [nameOf(chunk), chunk.text]));
  const documentOf = new Map(documents.map((document) => [document.id.id, document]));
  return chunks.map((chunk) => {
    const [text, document] = [textOf.get(nameOf(chunk)), documentOf.get(chunk.document)];
    if (!document?.chunks || text === undefined) return undefined;
    return { ...document, text, position: document.chunks.indexOf(chunk.hash) };
  });
}
