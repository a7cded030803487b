import { randomUUID } from 'node:crypto';
import type { RecordId } from 'surrealdb';
import { buildIdRange, MAX_ID, type Store, toRecordIds } from '../client/tables.js';

/*
 * A touch says that what lies at its target has changed, so the documents above it must be assembled again.
 * Each write makes a record of its own. Writers therefore never conflict over one, and a worker that removes
 * those which it has read cannot remove a later one.
 */

export interface Touch {
  /** Starts with the target, so that the touches of one target stand together. */
  id: string;
  target: string;
  /** When the source committed the change, in milliseconds. */
  since?: number;
  /** The batch that wrote it follows it itself, so workers leave it alone for a while. */
  held?: boolean;
}

const HOLD = '10s';

export function createTouch(target: string, fields: Pick<Touch, 'since' | 'held'> = {}): Touch {
  return { id: `${target} ${randomUUID().slice(-12)}`, target, ...fields };
}

/** A statement that writes `$touches`. */
export function buildTouchInsert({ tables }: Store): string {
  return `INSERT INTO ${tables.touch} (SELECT *, IF held { time::now() + ${HOLD} } AS dueAt FROM $touches) RETURN NONE;`;
}

/** Writes and removes touches in one transaction. */
export async function replaceTouches(store: Store, removed: Touch[], added: Touch[]): Promise<void> {
  if (removed.length + added.length === 0) return;
  const ids = removed.map(({ id }) => id);
  await store.db.queryWithRetry(`BEGIN; ${buildTouchInsert(store)} DELETE $removed; COMMIT;`, {
    touches: added,
    removed: toRecordIds(store.tables.touch, ids),
  });
}

/** A page of touches in id order. One counts as `held` only until that has lapsed. */
export async function readTouches({ db, tables }: Store, after: string, limit: number): Promise<Touch[]> {
  const [touches] = await db.query<[(Omit<Touch, 'id'> & { id: RecordId<string, string> })[]]>(
    `SELECT id, target, since, dueAt > time::now() AS held FROM ${buildIdRange(tables.touch)} LIMIT $limit`,
    { after, before: MAX_ID, limit },
  );
  return touches.map((touch) => ({ ...touch, id: touch.id.id }));
}

export async function countTouches({ db, tables }: Store): Promise<number> {
  const [[row]] = await db.query<[{ count: number }[]]>(`SELECT count() FROM ${tables.touch} GROUP ALL`);
  return row?.count ?? 0;
}

/** Those of the touches that have not been removed. */
export async function filterPresentTouches({ db, tables }: Store, ids: string[]): Promise<string[]> {
  const [present] = await db.query<[RecordId<string, string>[]]>('SELECT VALUE id FROM $touches WHERE id', {
    touches: toRecordIds(tables.touch, ids),
  });
  return present.map(({ id }) => id);
}
