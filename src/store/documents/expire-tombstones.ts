import { readPage } from '../client/read-pages.js';
import { type Store, toRecordIds } from '../client/tables.js';
import type { Generation } from '../generations/pipeline-state.js';
import {
  buildDocumentQuery,
  type DocumentRow,
  type StoredDocument,
  toStoredDocument,
} from './document-record.js';

export const TOMBSTONE_PAGE = 2000;

/** Stamps the time on tombstones that have none; any write removes the stamp. Resolves to their number. */
export async function timestampTombstones({ db, tables }: Store): Promise<number> {
  const [ids] = await db.query<[DocumentRow['id'][]]>(
    `SELECT VALUE id FROM ${tables.document} WHERE state = 'deleted' AND seenDeleted IS NONE LIMIT ${TOMBSTONE_PAGE}`,
  );
  if (ids.length > 0)
    await db.queryWithRetry("UPDATE $ids SET seenDeleted = time::now() WHERE state = 'deleted' RETURN NONE", {
      ids,
    });
  return ids.length;
}

/** One page of the tombstones that were stamped at least `seconds` ago. */
export async function readOldTombstones({ db, tables }: Store, seconds: number): Promise<StoredDocument[]> {
  const old = `${tables.document} WHERE state = 'deleted' AND type::is_datetime(seenDeleted)
     AND seenDeleted <= time::now() - duration::from_secs($seconds) LIMIT ${TOMBSTONE_PAGE}`;
  const { rows } = await readPage<DocumentRow>(db, { ...buildDocumentQuery(old), bindings: { seconds } });
  return rows.map(toStoredDocument);
}

/** Exempts tombstones from expiry until they are next written. */
export async function keepTombstones({ db, tables }: Store, ids: string[]): Promise<void> {
  await db.queryWithRetry("UPDATE $ids SET seenDeleted = 'kept' WHERE state = 'deleted' RETURN NONE", {
    ids: toRecordIds(tables.document, ids),
  });
}

/** Deletes those that have not been written since they were read, with their marks. */
export async function removeTombstones(
  { db, tables }: Store,
  generations: Generation[],
  tombstones: StoredDocument[],
): Promise<void> {
  const marks = generations.map(({ number }) => `DELETE type::record('${tables.pending(number)}', $one.id);`);
  await db.queryWithRetry(
    `FOR $one IN $tombstones {
       LET $record = type::record('${tables.document}', $one.id);
       IF $record.revision = $one.revision { DELETE $record; ${marks.join('')} };
     };`,
    { tombstones: tombstones.map(({ id, revision }) => ({ id, revision })) },
  );
}
