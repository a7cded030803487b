import type { RecordId } from 'surrealdb';
import { buildPageCut, buildSizeExpression, PAGE_BYTES } from '../client/read-pages.js';
import { buildIdRange, compareIds, MAX_ID, type Store } from '../client/tables.js';
import type { ChunkId } from './chunk-record.js';
import { DOCUMENT_SIZE, type DocumentRow, type StoredDocument, toStoredDocument } from './document-record.js';

/** All that the store has under one document id, whether or not it is intact. */
export interface DocumentRecords {
  id: string;
  document?: StoredDocument;
  pending: boolean;
  /** By the chunk's hash: the SHA-256 of its text. */
  texts: Map<string, string>;
  /** By the chunk's hash: the size of its vector. */
  vectors: Map<string, number>;
}

const PAGE = 200;
/** More than an intact page has. Only chunks or marks that no document lists can reach it. */
const MAX_ENTRIES = 25_000;
/** What a page holds for a chunk's text and vector, besides the document's id. */
const CHUNK_BYTES = 200;

type Results = [
  documents: DocumentRow[],
  texts: [ChunkId, string][],
  vectors: [ChunkId, number][],
  marks: RecordId<string, string>[],
  last: string,
];

/** Pages in id order. Each is read in one transaction, so a write in progress never looks like damage. */
export async function* scanDocumentRecords(
  { db, tables }: Store,
  generation: number,
): AsyncGenerator<DocumentRecords[]> {
  const listed = `indexed['${generation}'].chunks`;
  const size = `${DOCUMENT_SIZE} + (IF type::is_array(${listed}) { array::len(${listed}) } ELSE { 0 }) * (${CHUNK_BYTES} + 2 * ${buildSizeExpression('id')})`;
  const chunksIn = (table: string): string =>
    `type::record('${table}', [$after, '~']>..=[$last, '~']) LIMIT ${MAX_ENTRIES}`;
  const statement = `{
    LET $sized = SELECT id, ${size} AS bytes FROM ${buildIdRange(tables.document)} LIMIT $count;
    ${buildPageCut(PAGE_BYTES)}
    LET $last = IF array::len($page) = array::len($sized) AND array::len($sized) < $count { $before }
                ELSE { record::id(array::last($page).id) };
    [(SELECT * OMIT filter FROM $page.id),
     (SELECT VALUE [id, crypto::sha256(<string> text)] FROM ${chunksIn(tables.text(generation))}),
     (SELECT VALUE [id, IF type::is_array(embedding) { array::len(embedding) } ELSE { 0 }] FROM ${chunksIn(tables.vector(generation))}),
     (SELECT VALUE id FROM type::record('${tables.pending(generation)}', $after>..=$last) LIMIT ${MAX_ENTRIES}),
     $last]
  }`;

  for (let [after, count] = ['', PAGE]; after !== MAX_ID;) {
    const [results] = await db.query<[Results]>(statement, { after, before: MAX_ID, count });
    const page = takeCompleteRecords(results);
    yield page.records;
    [after, count] = [page.last, Math.min(PAGE, 2 * results[0].length + 1)];
  }
}

/** The records up to where a list was cut off, and the last id that they cover. */
function takeCompleteRecords([documents, texts, vectors, marks, last]: Results): {
  records: DocumentRecords[];
  last: string;
} {
  const page = new Map<string, DocumentRecords>();
  const at = (id: string): DocumentRecords => {
    const records = page.get(id) ?? { id, pending: false, texts: new Map(), vectors: new Map() };
    page.set(id, records);
    return records;
  };
  for (const raw of documents) at(raw.id.id).document = toStoredDocument(raw);
  for (const [{ id }, sha] of texts) at(id[0]).texts.set(id[1], sha);
  for (const [{ id }, size] of vectors) at(id[0]).vectors.set(id[1], size);
  for (const { id } of marks) at(id).pending = true;

  const end = MAX_ENTRIES - 1;
  const cuts = [texts[end]?.[0].id[0], vectors[end]?.[0].id[0], marks[end]?.id];
  const [cut] = cuts.filter((id) => id !== undefined).sort(compareIds);
  if (cut === undefined) return { records: [...page.values()], last };
  const before = [...page.keys()].filter((id) => compareIds(id, cut) < 0).sort(compareIds);
  // An id with that many chunks to itself is damaged, whatever the rest of them are.
  return { records: (before.length > 0 ? before : [cut]).map(at), last: before.at(-1) ?? cut };
}
