import type { RecordId } from 'surrealdb';
import { idRange, LAST, recordIds, type Store } from './tables.js';

type Ids = RecordId<string, string>[];

/** The ids, in order, of documents whose chunks in a generation are out of date. */
export async function readPending(
  store: Store,
  generation: number,
  after: string,
  limit: number,
): Promise<string[]> {
  const page = `SELECT VALUE id FROM ${idRange(store.tables.pending(generation))} LIMIT $limit`;
  const [ids] = await store.db.query<[Ids]>(page, { after, before: LAST, limit });
  return ids.map((id) => id.id);
}

/** Those among the documents that are pending. */
export async function pendingAmong(store: Store, generation: number, ids: string[]): Promise<Set<string>> {
  const [marks] = await store.db.query<[Ids]>('SELECT VALUE id FROM $ids WHERE id', {
    ids: recordIds(store.tables.pending(generation), ids),
  });
  return new Set(marks.map((mark) => mark.id));
}

/** Leases the marks that no other replica is working on. A lease only saves paying twice; commits do not rely on it. */
export async function leasePending(
  store: Store,
  generation: number,
  ids: string[],
  seconds: number,
): Promise<string[]> {
  const [leased] = await store.db.retrying<[Ids]>(
    `UPDATE $ids SET leasedAt = time::now()
     WHERE leasedAt IS NONE OR leasedAt + duration::from_secs($seconds) <= time::now() RETURN VALUE id`,
    { ids: recordIds(store.tables.pending(generation), ids), seconds },
  );
  return leased.map((id) => id.id);
}

export async function releasePending(store: Store, generation: number, ids: string[]): Promise<void> {
  await store.db.retrying('UPDATE $ids UNSET leasedAt RETURN NONE', {
    ids: recordIds(store.tables.pending(generation), ids),
  });
}
