import { readPagesByRange } from '../client/read-pages.js';
import { buildIdRange, END_OF_ID_PART, MAX_ID, type Store } from '../client/tables.js';
import {
  buildDocumentQuery,
  type DocumentRow,
  DOCUMENTS_PER_PAGE,
  type StoredDocument,
  toStoredDocument,
} from './document-record.js';

/** Pages of documents in id order, tombstones included. `prefix` keeps to the ids that start with it, and `from` to those above it. */
export async function* scanDocuments(
  { db, tables }: Store,
  prefix = '',
  from = prefix,
): AsyncGenerator<StoredDocument[]> {
  const query = {
    ...buildDocumentQuery(`${buildIdRange(tables.document)} LIMIT $count`),
    bindings: { before: prefix + MAX_ID },
  };
  for await (const rows of readPagesByRange<DocumentRow>(db, query, {
    after: from,
    first: DOCUMENTS_PER_PAGE,
    pageLimit: DOCUMENTS_PER_PAGE,
  }))
    yield rows.map(toStoredDocument);
}

/** As `scanDocuments`, with ids and states alone. */
export async function* scanStates(
  { db, tables }: Store,
  from: string,
): AsyncGenerator<Pick<StoredDocument, 'id' | 'state'>[]> {
  const page = `SELECT id, state FROM ${buildIdRange(tables.document)} LIMIT ${DOCUMENTS_PER_PAGE * 5}`;
  for (let after = from; ;) {
    const [rows] = await db.query<[Pick<DocumentRow, 'id' | 'state'>[]]>(page, { after, before: MAX_ID });
    const last = rows.at(-1);
    if (!last) return;
    yield rows.map(({ id, state }) => ({ id: id.id, state }));
    after = last.id.id;
  }
}

/** Each source table that has a document. It reads one record per table, and skips the ids with that table's prefix. */
export async function* listSourceTables({ db, tables }: Store): AsyncGenerator<string> {
  for (let after = ''; ;) {
    const [[first]] = await db.query<[Pick<DocumentRow, 'id' | 'table'>[]]>(
      `SELECT id, \`table\` FROM ${buildIdRange(tables.document)} LIMIT 1`,
      { after, before: MAX_ID },
    );
    if (!first) return;
    yield first.table;
    const { id } = first.id;
    after = id.includes(END_OF_ID_PART) ? id.slice(0, id.indexOf(END_OF_ID_PART) + 1) + MAX_ID : id;
  }
}
