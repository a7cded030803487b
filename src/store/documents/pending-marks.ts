import type { RecordId } from 'surrealdb';
import { buildIdRange, MAX_ID, type Store, toRecordIds } from '../client/tables.js';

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
  /** How many leases in a row lapsed because their holder died. */
  lapses?: number;
}

type MarkRecord = Omit<PendingMark, 'id'> & { id: Ids[number] };

/**
 * Leases the marks that no other replica is working on. A lease only saves paying twice; commits do not rely on it.
 *
 * A lease that lapses is counted, since its holder died, perhaps of one of the documents. A mark whose lease lapses
 * a second time is a suspect, and is only leased `alone`. `suspects` are those that are due, with the fewest lapses first.
 */
export async function leasePending(
  store: Store,
  generation: number,
  ids: string[],
  seconds: number,
  { alone }: { alone: boolean },
): Promise<{ leased: PendingMark[]; suspects: string[] }> {
  const [suspects, leased] = await store.db.queryWithRetry<[MarkRecord[], MarkRecord[]]>(
    `SELECT id, lapses FROM $ids WHERE lapses AND leasedAt AND ${LAPSED} ORDER BY lapses;
     UPDATE $ids SET lapses = IF leasedAt IS NONE { NONE } ELSE { (lapses ?? 0) + 1 }, leasedAt = time::now()
     WHERE leasedAt IS NONE OR (${LAPSED} AND ($alone OR lapses IS NONE)) RETURN id, since, lapses`,
    { ids: toRecordIds(store.tables.pending(generation), ids), seconds, alone },
  );
  return {
    leased: leased.map((mark) => ({ ...mark, id: mark.id.id })),
    suspects: suspects.map(({ id }) => id.id),
  };
}

export async function renewLeases(store: Store, generation: number, ids: string[]): Promise<void> {
  await store.db.queryWithRetry('UPDATE $ids SET leasedAt = time::now() RETURN NONE', {
    ids: toRecordIds(store.tables.pending(generation), ids),
  });
}

/** Ends the leases of documents that their holder has survived, so that none of them is a suspect any more. */
export async function releaseLeases(store: Store, generation: number, ids: string[]): Promise<void> {
  await store.db.queryWithRetry('UPDATE $ids UNSET leasedAt, lapses RETURN NONE', {
    ids: toRecordIds(store.tables.pending(generation), ids),
  });
}

/**
 * Takes back leases under which the work was not tried to its end. The marks are due at once, and the next
 * lease finds as many lapses as this one did.
 */
export async function undoLeases(store: Store, generation: number, ids: string[]): Promise<void> {
  await store.db.queryWithRetry(
    `UPDATE $ids SET leasedAt = IF lapses { d'1970-01-01T00:00:00Z' } ELSE { NONE },
       lapses = IF lapses > 1 { lapses - 1 } ELSE { NONE } RETURN NONE`,
    { ids: toRecordIds(store.tables.pending(generation), ids) },
  );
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
