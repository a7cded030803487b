import type { RecordId } from 'surrealdb';
import type { Filter } from '../../common/filters/operators.js';
import { buildSizeExpression, type IdPage, type Paging, readPagesByIds } from '../client/read-pages.js';
import { type Store, toRecordIds } from '../client/tables.js';
import {
  type Chunk,
  type ChunkId,
  TEXTS_BY_ID,
  toChunkIds,
  toChunkKey,
  toChunkTexts,
} from '../documents/chunk-record.js';
import { buildCondition } from '../filters/build-condition.js';

/** What a hit shows of its document. */
export interface DocumentDetails {
  table: string;
  key: string;
  /** As JSON. */
  metadata: string;
  /** As JSON, if asked for. */
  columns?: string;
}

interface ChunkDetails {
  /** The same object for all of a document's chunks. */
  document: DocumentDetails;
  /** Its place among the document's chunks, from 0. */
  position: number;
  text: string;
}

type DocumentRow = DocumentDetails & { id: RecordId<string, string>; chunks?: string[] };

/**
 * What to show for each chunk in turn, or undefined where it has gone or left the filter since it matched. Pages are
 * read only as far as the caller goes. A chunk is named by its text, so a text is current for as long as its document
 * lists it.
 */
export async function* readDetails(
  { db, tables }: Store,
  generation: number,
  chunks: Chunk[],
  { columns, filter, ...paging }: Paging & { columns: boolean; filter: Filter | undefined },
): AsyncGenerator<ChunkDetails | undefined> {
  const places = new Map<string, number>();
  for (const { document } of chunks) if (!places.has(document)) places.set(document, places.size);
  const list = `indexed['${generation}'].chunks`;
  const fields = ['id', '`table`', 'key', 'metadata', ...(columns ? ['columns'] : [])];
  const { condition, bindings } = buildCondition(filter, 'document');
  const query = {
    bindings,
    sizes: `SELECT id, ${buildSizeExpression(...fields, list)} AS bytes FROM $ids WHERE id AND ${condition}`,
    rows: `SELECT ${fields.join(', ')}, ${list} AS chunks FROM $page.id`,
  };

  const listed = new Map<string, Omit<ChunkDetails, 'text'>>();
  const readDocumentsTo = createPageReader(
    readPagesByIds<DocumentRow>(db, query, toRecordIds(tables.document, places.keys()), paging),
    (rows) => {
      for (const { id, chunks: hashes = [], ...document } of rows)
        for (const chunk of chunks) {
          const position = chunk.document === id.id ? hashes.indexOf(chunk.hash) : -1;
          if (position >= 0) listed.set(toChunkKey(chunk), { document, position });
        }
    },
  );
  const texts = new Map<string, string>();
  const readTextsTo = createPageReader(
    readPagesByIds<[ChunkId, string]>(db, TEXTS_BY_ID, toChunkIds(tables.text(generation), chunks), paging),
    (rows) => toChunkTexts(rows).forEach((chunk) => texts.set(toChunkKey(chunk), chunk.text)),
  );

  for (const [at, chunk] of chunks.entries()) {
    await Promise.all([readDocumentsTo(places.get(chunk.document) ?? 0), readTextsTo(at)]);
    const [found, text] = [listed.get(toChunkKey(chunk)), texts.get(toChunkKey(chunk))];
    yield found && text !== undefined ? { ...found, text } : undefined;
  }
}

/** Gives a function that reads pages until the id at a given place is covered. */
function createPageReader<Row>(
  pages: AsyncGenerator<IdPage<Row>>,
  take: (rows: Row[]) => void,
): (place: number) => Promise<void> {
  let through = 0;
  return async (place) => {
    while (through <= place) {
      const page = await pages.next();
      if (page.done) return;
      take(page.value.rows);
      through = page.value.through;
    }
  };
}
