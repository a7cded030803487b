import type { Store } from '../client/tables.js';

/** The state of bulk loads, by the store's clock. */
export interface BulkLoad {
  /** Present while one is open: when it last brought rows, in milliseconds. */
  at?: number;
  idleMs: number;
  /** How long ago the pipeline's first load began, until it has ended. */
  firstAgeMs?: number;
}

export async function readBulkLoad({ db, tables }: Store): Promise<BulkLoad> {
  const [[load], now] = await db.query<[{ at?: number; began: number; ended?: true }[], number]>(
    `SELECT * FROM ${tables.pipeline}:load; time::millis(time::now());`,
  );
  const { at, began = now, ended } = load ?? {};
  return { at, idleMs: now - (at ?? 0), firstAgeMs: ended ? undefined : now - began };
}

/** Opens a load, or records that the open one goes on. */
export async function extendBulkLoad({ db, tables }: Store): Promise<void> {
  await db.queryWithRetry(
    `INSERT IGNORE INTO ${tables.pipeline} { id: 'load', began: time::millis(time::now()) } RETURN NONE;
     UPDATE ${tables.pipeline}:load SET at = time::millis(time::now()) RETURN NONE`,
  );
}

/** It stays open if it has brought rows since it was read. */
export async function closeBulkLoad({ db, tables }: Store, { at }: BulkLoad): Promise<void> {
  if (at === undefined) return;
  await db.queryWithRetry(
    `UPDATE ${tables.pipeline}:load SET at = NONE, ended = true WHERE at = $at RETURN NONE`,
    {
      at,
    },
  );
}
