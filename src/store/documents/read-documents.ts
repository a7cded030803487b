import { type Paging, readPagesByIds } from '../client/read-pages.js';
import { type Store, toRecordIds } from '../client/tables.js';
import {
  buildDocumentQuery,
  type DocumentRow,
  DOCUMENTS_PER_PAGE,
  type StoredDocument,
  toStoredDocument,
} from './document-record.js';

const BY_IDS = buildDocumentQuery('$ids WHERE id');

/** Pages of those that exist, in the order given, tombstones included. */
export async function* readDocumentPages(
  { db, tables }: Store,
  ids: string[],
  paging?: Paging,
): AsyncGenerator<StoredDocument[]> {
  for await (const { rows } of readPagesByIds<DocumentRow>(
    db,
    BY_IDS,
    toRecordIds(tables.document, ids),
    paging,
  ))
    if (rows.length > 0) yield rows.map(toStoredDocument);
}

/** As `readDocumentPages`, for a caller that has room for them all. */
export async function readDocuments(store: Store, ids: string[]): Promise<StoredDocument[]> {
  const documents: StoredDocument[] = [];
  for await (const page of readDocumentPages(store, ids, { first: DOCUMENTS_PER_PAGE }))
    documents.push(...page);
  return documents;
}

/** In one call, the size of those that exist, and the documents themselves unless that is over `most`. */
export async function readDocumentsWithin(
  { db, tables }: Store,
  ids: string[],
  most: number,
): Promise<{ bytes: number; documents: StoredDocument[] }> {
  const [[bytes, rows]] = await db.query<[[number, DocumentRow[]]]>(
    `{ LET $page = ${BY_IDS.sizes}; LET $bytes = math::sum($page.bytes);
       [$bytes, IF $bytes > 0 AND $bytes <= $most { ${BY_IDS.rows} } ELSE { [] }] }`,
    { ids: toRecordIds(tables.document, ids), most },
  );
  return { bytes, documents: rows.map(toStoredDocument) };
}
