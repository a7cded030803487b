import type { RecordId } from 'surrealdb';
import type { Filter } from '../../common/filters/operators.js';
import {
  buildSizeExpression,
  type IdPage,
  type Paging,
  readPagesByIds,
  SMALL_BYTES,
} from '../client/read-pages.js';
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
type TextRow = [id: ChunkId, text: string];

const FEW_HITS = 25;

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
  const size = buildSizeExpression(...fields, list);
  const selected = `${fields.join(', ')}, ${list} AS chunks`;
  const [documentIds, textIds] = [
    toRecordIds(tables.document, places.keys()),
    toChunkIds(tables.text(generation), chunks),
  ];

  const listed = new Map<string, Omit<ChunkDetails, 'text'>>();
  function takeDocuments(rows: DocumentRow[]): void {
    for (const { id, chunks: hashes = [], ...document } of rows)
      for (const chunk of chunks) {
        const position = chunk.document === id.id ? hashes.indexOf(chunk.hash) : -1;
        if (position >= 0) listed.set(toChunkKey(chunk), { document, position });
      }
  }
  const texts = new Map<string, string>();
  function takeTexts(rows: TextRow[]): void {
    for (const chunk of toChunkTexts(rows)) texts.set(toChunkKey(chunk), chunk.text);
  }

  // A few hits of the usual size need no pages, and come in one call.
  if (chunks.length > 0 && chunks.length <= FEW_HITS) {
    const [documentRows, textRows] = await db.query<[DocumentRow[], TextRow[]]>(
      `SELECT ${selected} FROM $documentIds WHERE id AND ${size} <= $most AND ${condition};
       SELECT VALUE [id, text] FROM $textIds WHERE id AND ${buildSizeExpression('text')} <= $most`,
      { ...bindings, documentIds, textIds, most: Math.floor(SMALL_BYTES / chunks.length) },
    );
    takeDocuments(documentRows);
    takeTexts(textRows);
  }

  const query = {
    bindings,
    sizes: `SELECT id, ${size} AS bytes FROM $ids WHERE id AND ${condition}`,
    rows: `SELECT ${selected} FROM $page.id`,
  };
  const readDocumentsTo = createPageReader(
    readPagesByIds<DocumentRow>(db, query, documentIds, paging),
    takeDocuments,
  );
  const readTextsTo = createPageReader(readPagesByIds<TextRow>(db, TEXTS_BY_ID, textIds, paging), takeTexts);
  for (const [at, chunk] of chunks.entries()) {
    const key = toChunkKey(chunk);
    await Promise.all([
      listed.has(key) || readDocumentsTo(places.get(chunk.document) ?? 0),
      texts.has(key) || readTextsTo(at),
    ]);
    const [found, text] = [listed.get(key), texts.get(key)];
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
