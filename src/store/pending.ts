import type { RecordId } from 'surrealdb';
import { idRange, LAST, recordIds, type Store } from './tables.js';

const FEW_MARKS = 500;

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

export interface Mark {
  id: string;
  /** When the change that made it was committed in the source, in milliseconds. */
  since?: number;
}

/** Leases the marks that no other replica is working on. A lease only saves paying twice; commits do not rely on it. */
export async function leasePending(
  store: Store,
  generation: number,
  ids: string[],
  seconds: number,
): Promise<Mark[]> {
  const [leased] = await store.db.retrying<[{ id: Ids[number]; since?: number }[]]>(
    `UPDATE $ids SET leasedAt = time::now()
     WHERE leasedAt IS NONE OR leasedAt + duration::from_secs($seconds) <= time::now() RETURN id, since`,
    { ids: recordIds(store.tables.pending(generation), ids), seconds },
  );
  return leased.map(({ id, since }) => ({ id: id.id, since }));
}

export async function markPending(store: Store, generation: number, ids: string[]): Promise<void> {
  await store.db.retrying(`INSERT IGNORE INTO ${store.tables.pending(generation)} $marks RETURN NONE`, {
    marks: ids.map((id) => ({ id })),
  });
}

/** Removes the marks whose documents do not exist. */
export async function removeStrayMarks(
  { db, tables }: Store,
  generation: number,
  ids: string[],
): Promise<void> {
  await db.retrying(`DELETE $ids WHERE !record::exists(type::record('${tables.document}', record::id(id)))`, {
    ids: recordIds(tables.pending(generation), ids),
  });
}

/** Whether the marks are few, and none of them is from the start of a build. */
export async function onlyRecentMarks({ db, tables }: Store, generation: number): Promise<boolean> {
  const [marks] = await db.query<[(true | undefined)[]]>(
    `SELECT VALUE byWrite FROM ${tables.pending(generation)} LIMIT ${FEW_MARKS}`,
  );
  return marks.length < FEW_MARKS && marks.every(Boolean);
}

export async function countPending({ db, tables }: Store, generation: number): Promise<number> {
  const [[row]] = await db.query<[{ count: number }[]]>(
    `SELECT count() FROM ${tables.pending(generation)} GROUP ALL`,
  );
  return row?.count ?? 0;
}

export async function releasePending(store: Store, generation: number, ids: string[]): Promise<void> {
  await store.db.retrying('UPDATE $ids UNSET leasedAt RETURN NONE', {
    ids: recordIds(store.tables.pending(generation), ids),
  });
}
