import type { RecordId } from 'surrealdb';
import { buildIdRange, MAX_ID, toRecordIds, type Store } from '../client/tables.js';

const FEW_MARKS = 500;
/** A suspect's lease lasts four times as long after each death, up to 256 times the usual. */
const LAPSED =
  'leasedAt + duration::from_secs($seconds * 4 ** math::clamp((lapses ?? 0) - 1, 0, 4)) <= time::now()';

type Ids = RecordId<string, string>[];

/** The ids, in order, of documents whose chunks in a generation are out of date. */
export async function readPending(
  store: Store,
  generation: number,
  after: string,
  limit: number,
): Promise<string[]> {
  const page = `SELECT VALUE id FROM ${buildIdRange(store.tables.pending(generation))} LIMIT $limit`;
  const [ids] = await store.db.query<[Ids]>(page, { after, before: MAX_ID, limit });
  return ids.map((id) => id.id);
}

/** Those among the documents that are pending. */
export async function findPending(store: Store, generation: number, ids: string[]): Promise<Set<string>> {
  const [marks] = await store.db.query<[Ids]>('SELECT VALUE id FROM $ids WHERE id', {
    ids: toRecordIds(store.tables.pending(generation), ids),
  });
  return new Set(marks.map((mark) => mark.id));
}

export interface PendingMark {
  id: string;
  /** When the change that made it was committed in the source, in milliseconds. */
  since?: number;
  /** How many leases in a row ended with their holder. */
  lapses?: number;
}

/** Leases the marks that no other replica is working on. A lease only saves paying twice; commits do not rely on it. */
export async function leasePending(
  store: Store,
  generation: number,
  ids: string[],
  seconds: number,
): Promise<string[]> {
  const [leased] = await store.db.queryWithRetry<[Ids]>(
    `UPDATE $ids SET leasedAt = time::now() WHERE leasedAt IS NONE OR ${LAPSED} RETURN VALUE id`,
    { ids: toRecordIds(store.tables.pending(generation), ids), seconds },
  );
  return leased.map((id) => id.id);
}

/**
 * As `leasePending`, and counts the leases that lapsed: their holders died, perhaps of one of the documents.
 * A mark whose lease lapses a second time is a suspect, and is only taken `alone`.
 */
export async function takePending(
  store: Store,
  generation: number,
  ids: string[],
  seconds: number,
  { alone }: { alone: boolean },
): Promise<PendingMark[]> {
  const [taken] = await store.db.queryWithRetry<[(Omit<PendingMark, 'id'> & { id: Ids[number] })[]]>(
    `UPDATE $ids SET lapses = IF leasedAt IS NONE { NONE } ELSE { (lapses ?? 0) + 1 }, leasedAt = time::now()
     WHERE leasedAt IS NONE OR (${LAPSED} AND ($alone OR lapses IS NONE)) RETURN id, since, lapses`,
    { ids: toRecordIds(store.tables.pending(generation), ids), seconds, alone },
  );
  return taken.map((mark) => ({ ...mark, id: mark.id.id }));
}

/** The suspects among the marks that are due another try, the least suspect first. */
export async function readSuspects(
  store: Store,
  generation: number,
  ids: string[],
  seconds: number,
): Promise<string[]> {
  if (ids.length === 0) return [];
  const [due] = await store.db.query<[{ id: Ids[number] }[]]>(
    `SELECT id, lapses FROM $ids WHERE lapses AND leasedAt AND ${LAPSED} ORDER BY lapses`,
    { ids: toRecordIds(store.tables.pending(generation), ids), seconds },
  );
  return due.map(({ id }) => id.id);
}

export async function markPending(store: Store, generation: number, ids: string[]): Promise<void> {
  await store.db.queryWithRetry(`INSERT IGNORE INTO ${store.tables.pending(generation)} $marks RETURN NONE`, {
    marks: ids.map((id) => ({ id })),
  });
}

/** Removes the marks whose documents do not exist. */
export async function removeStrayMarks(
  { db, tables }: Store,
  generation: number,
  ids: string[],
): Promise<void> {
  await db.queryWithRetry(
    `DELETE $ids WHERE !record::exists(type::record('${tables.document}', record::id(id)))`,
    {
      ids: toRecordIds(tables.pending(generation), ids),
    },
  );
}

/** Whether the marks are few, and none of them is from the start of a build. */
export async function hasOnlyRecentMarks({ db, tables }: Store, generation: number): Promise<boolean> {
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
  await store.db.queryWithRetry('UPDATE $ids UNSET leasedAt, lapses RETURN NONE', {
    ids: toRecordIds(store.tables.pending(generation), ids),
  });
}
