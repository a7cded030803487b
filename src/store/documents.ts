import type { RecordId } from 'surrealdb';
import { conditionOf, type Filter, filtered } from './filter.js';
import { idRange, LAST, recordIds, type Store } from './tables.js';

/** What one generation holds of a document. */
export interface Indexed {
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
  indexed: Record<string, Indexed>;
}

export interface StoredDocument extends DocumentContent {
  /** Sorts by table, then key. */
  id: string;
  revision: string;
}

/** As SurrealDB gives it. */
export type Raw = Omit<StoredDocument, 'id'> & { id: RecordId<string, string> };

export const fromRaw = (raw: Raw): StoredDocument => ({ ...raw, id: raw.id.id });

/** Those that exist, tombstones included. */
export async function readDocuments({ db, tables }: Store, ids: string[]): Promise<StoredDocument[]> {
  const [rows] = await db.query<[Raw[]]>('SELECT * OMIT filter FROM $ids', {
    ids: recordIds(tables.document, ids),
  });
  return rows.map(fromRaw);
}

const PAGE = 200;

/** Pages of documents in id order, tombstones included. `prefix` keeps to the ids that start with it, and `from` to those above it. */
export async function* scanDocuments(
  { db, tables }: Store,
  prefix = '',
  from = prefix,
): AsyncGenerator<StoredDocument[]> {
  const page = `SELECT * OMIT filter FROM ${idRange(tables.document)} LIMIT ${PAGE}`;
  for (let after = from; ;) {
    const [rows] = await db.query<[Raw[]]>(page, { after, before: prefix + LAST });
    const last = rows.at(-1);
    if (!last) return;
    yield rows.map(fromRaw);
    after = last.id.id;
  }
}

/** As `scanDocuments`, with ids and states alone. */
export async function* scanStates(
  { db, tables }: Store,
  from: string,
): AsyncGenerator<Pick<StoredDocument, 'id' | 'state'>[]> {
  const page = `SELECT id, state FROM ${idRange(tables.document)} LIMIT ${PAGE * 5}`;
  for (let after = from; ;) {
    const [rows] = await db.query<[Pick<Raw, 'id' | 'state'>[]]>(page, { after, before: LAST });
    const last = rows.at(-1);
    if (!last) return;
    yield rows.map(({ id, state }) => ({ id: id.id, state }));
    after = last.id.id;
  }
}

/** For each incomplete document, the generations whose model refuses some of its text. */
export async function readRefusals({ db, tables }: Store): Promise<{ id: string; generations: number[] }[]> {
  const [rows] = await db.query<[[Raw['id'], string[]][]]>(
    `SELECT VALUE [id, object::entries(indexed ?? {}).filter(|$entry| $entry[1].refused).map(|$entry| $entry[0])]
     FROM ${tables.document} WHERE state = 'incomplete'`,
  );
  return rows.map(([id, numbers]) => ({ id: id.id, generations: numbers.map(Number) }));
}

/** One page, in id order, of the live documents that pass a filter and whose ids start with `prefix`. */
export async function findDocuments(
  { db, tables }: Store,
  filter: Filter | undefined,
  { prefix, after, limit }: { prefix: string; after: string; limit: number },
): Promise<StoredDocument[]> {
  const { condition, bindings } = conditionOf(filter, 'document');
  const live = "state != 'deleted'";
  // With a filter, the metadata's indexes find the ids, and only the page's records are sent.
  const ids = `SELECT id FROM ${filtered({ db, tables })} WHERE ${condition} AND ${live}
               AND record::id(id) > $after AND record::id(id) < $before ORDER BY id LIMIT $limit`;
  const source = filter ? `(${ids}).id` : `${idRange(tables.document)} WHERE ${live} LIMIT $limit`;
  const [rows] = await db.query<[Raw[]]>(`SELECT * OMIT filter FROM ${source}`, {
    ...bindings,
    after: after || prefix,
    before: prefix + LAST,
    limit,
  });
  return rows.map(fromRaw);
}

/** Each source table that has a document. It reads one record per table, and skips the ids with that table's prefix. */
export async function* sourceTables(
  { db, tables }: Store,
  prefixOf: (table: string) => string,
): AsyncGenerator<string> {
  for (let after = ''; ;) {
    const [[first]] = await db.query<[Raw[]]>(`SELECT * FROM ${idRange(tables.document)} LIMIT 1`, {
      after,
      before: LAST,
    });
    if (!first) return;
    yield first.table;
    after = prefixOf(first.table) + LAST;
  }
}
