import type { RecordId } from 'surrealdb';
import { buildSizeExpression, type PagedQuery } from '../client/read-pages.js';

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

export interface Labels {
  title?: string;
  url?: string;
}

/** Where `metadata` holds the labels. No manifest can name a metadata column so. */
export const LABELS_FIELD = '';

/** A row is `leftOut` if it fails the condition, and `undecided` while a value that the condition tests is not known. */
export type DocumentState = 'live' | 'incomplete' | 'leftOut' | 'undecided' | 'deleted';

/** Whether the row exists, and the condition keeps it out of the index. */
export function isLeftOut({ state }: Pick<DocumentContent, 'state'>): boolean {
  return state === 'leftOut' || state === 'undecided';
}

/** Whether users may see the document. */
export function isShown(document: Pick<DocumentContent, 'state'>): boolean {
  return document.state !== 'deleted' && !isLeftOut(document);
}

/** `isShown` in SurrealQL. It names the other states, so that no query is planned on the index of `state`. */
export const IS_SHOWN = "state != 'deleted' AND state != 'leftOut' AND state != 'undecided'";

export interface DocumentContent {
  /** The source table, or empty. */
  table: string;
  /** The key as users see it. */
  key: string;
  state: DocumentState;
  /** The known columns and the relations, as JSON with exact numbers. */
  columns: string;
  /** The metadata columns and the labels, as the JSON that hits carry. */
  metadata: string;
  /** Positions and key changes, as JSON. Opaque to the store. */
  merge: string;
  /** By generation number. */
  indexed: Record<string, IndexedChunks>;
  /** The ids of its join entries. */
  joins?: string[];
  /** Why its relations are not whole. They hold no row's values. */
  faults?: string[];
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

export const DOCUMENTS_PER_PAGE = 200;
