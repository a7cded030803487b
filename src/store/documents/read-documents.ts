import type { RecordId } from 'surrealdb';
import { type Filter, buildFilterSource, buildIndexedCondition } from '../filters/build-condition.js';
import { matchesDocument } from '../filters/post-filter.js';
import {
  ID_PAGE,
  type PagedQuery,
  readPagesByIds,
  readPagesByRange,
  type Paging,
  buildSizeExpression,
} from '../client/read-pages.js';
import { buildIdRange, MAX_ID, toRecordIds, type Store } from '../client/tables.js';

/** What one generation holds of a document. */
export interface IndexedChunks {
  /** The digest of the text that was chunked. */
  text: string;
  /** The digests of its chunks, in order. */
  chunks: string[];
  /** Those among them that have no vector, because the model refused them. */
  refused: string[];
  /** Those whose vector is still to come, after a purge. The document is then pending, and `text` is empty. */
  waiting?: string[];
}

export type DocumentState = 'live' | 'incomplete' | 'deleted';

export interface DocumentContent {
  /** The source table, or empty. */
  table: string;
  /** The key as users see it. */
  key: string;
  state: DocumentState;
  /** The known columns, as JSON with exact numbers. */
  columns: string;
  /** The metadata columns, as the JSON that hits carry. */
  metadata: string;
  /** Positions and key changes, as JSON. Opaque to the store. */
  merge: string;
  /** By generation number. */
  indexed: Record<string, IndexedChunks>;
}

export interface StoredDocument extends DocumentContent {
  /** Sorts by table, then key. */
  id: string;
  revision: string;
}

/** As SurrealDB gives it. */
export type DocumentRow = Omit<StoredDocument, 'id'> & { id: RecordId<string, string> };

export const toStoredDocument = (raw: DocumentRow): StoredDocument => ({ ...raw, id: raw.id.id });

/** An expression for the size of a document as it is read. */
export const DOCUMENT_SIZE = buildSizeExpression('id', 'key', 'columns', 'metadata', 'merge', 'indexed');

/** The query for pages of the documents that follow FROM. */
export const buildDocumentQuery = (source: string): PagedQuery => ({
  sizes: `SELECT id, ${DOCUMENT_SIZE} AS bytes FROM ${source}`,
  rows: 'SELECT * OMIT filter FROM $page.id',
});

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
  for await (const page of readDocumentPages(store, ids, { first: PAGE })) documents.push(...page);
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

const PAGE = 200;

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
    first: PAGE,
    pageLimit: PAGE,
  }))
    yield rows.map(toStoredDocument);
}

/** As `scanDocuments`, with ids and states alone. */
export async function* scanStates(
  { db, tables }: Store,
  from: string,
): AsyncGenerator<Pick<StoredDocument, 'id' | 'state'>[]> {
  const page = `SELECT id, state FROM ${buildIdRange(tables.document)} LIMIT ${PAGE * 5}`;
  for (let after = from; ;) {
    const [rows] = await db.query<[Pick<DocumentRow, 'id' | 'state'>[]]>(page, { after, before: MAX_ID });
    const last = rows.at(-1);
    if (!last) return;
    yield rows.map(({ id, state }) => ({ id: id.id, state }));
    after = last.id.id;
  }
}

/** For each document with text that some model refuses, the generations of those models. */
export async function readRefusals({ db, tables }: Store): Promise<{ id: string; generations: number[] }[]> {
  const refusing =
    'object::entries(indexed ?? {}).filter(|$entry| $entry[1].refused).map(|$entry| $entry[0])';
  const found: { id: string; generations: number[] }[] = [];
  for (let after: string | undefined = ''; after !== undefined;) {
    const [rows]: [{ id: DocumentRow['id']; numbers: string[] }[]] = await db.query(
      `SELECT * FROM (SELECT id, ${refusing} AS numbers FROM ${tables.document} WHERE state = 'incomplete')
       WHERE numbers != [] AND record::id(id) > $after ORDER BY id LIMIT ${ID_PAGE}`,
      { after },
    );
    for (const { id, numbers } of rows) found.push({ id: id.id, generations: numbers.map(Number) });
    after = rows[ID_PAGE - 1]?.id.id;
  }
  return found;
}

/** Pages, in id order, of the first `limit` live documents that pass a filter and whose ids start with `prefix`. */
export async function* findDocuments(
  { db, tables }: Store,
  filter: Filter | undefined,
  { prefix, after, limit, ...paging }: Paging & { prefix: string; after: string; limit: number },
): AsyncGenerator<StoredDocument[]> {
  const { condition, bindings } = buildIndexedCondition({ db, tables }, filter);
  const live = "state != 'deleted'";
  // With a filter, the metadata's indexes find the ids, and only the page's records are sent.
  const ids = `SELECT id FROM ${buildFilterSource({ db, tables })} WHERE ${condition} AND ${live}
               AND record::id(id) > $after AND record::id(id) < $before ORDER BY id LIMIT $count`;
  const query = {
    ...buildDocumentQuery(
      filter ? '$found.id' : `${buildIdRange(tables.document)} WHERE ${live} LIMIT $count`,
    ),
    prelude: filter && `LET $found = ${ids};`,
    bindings: { ...bindings, before: prefix + MAX_ID },
  };
  let left = limit;
  // The condition lets through some documents that it cannot judge, so there is no telling how many must be read.
  const scan = {
    ...paging,
    after: after || prefix,
    ...(filter ? { first: PAGE, pageLimit: Math.max(limit, 20) } : { limit }),
  };
  for await (const rows of readPagesByRange<DocumentRow>(db, query, scan)) {
    const page = rows.filter((raw) => !filter || matchesDocument(filter, raw)).slice(0, left);
    yield page.map(toStoredDocument);
    if ((left -= page.length) === 0) return;
  }
}

/** Each source table that has a document. It reads one record per table, and skips the ids with that table's prefix. */
export async function* listSourceTables(
  { db, tables }: Store,
  prefixOf: (table: string) => string,
): AsyncGenerator<string> {
  for (let after = ''; ;) {
    const [[first]] = await db.query<[Pick<DocumentRow, 'table'>[]]>(
      `SELECT \`table\` FROM ${buildIdRange(tables.document)} LIMIT 1`,
      {
        after,
        before: MAX_ID,
      },
    );
    if (!first) return;
    yield first.table;
    after = prefixOf(first.table) + MAX_ID;
  }
}
