import type { Store } from '../client/tables.js';

export type GapReason = 'QueueRemade' | 'ExchangeRemade' | 'StoreWentBack' | 'RelationsEdited';

/** The latest time that changes can have been lost after the source had handed them over. */
export interface Gap {
  id: string;
  reason: GapReason;
  /** When it was found, in milliseconds by the store's clock. */
  at: number;
}

/** Statements that record a gap for `$reason`, and ask for the repair that a PostgreSQL source can do. */
export function buildGapStatements({ tables }: Store): string {
  return `UPSERT ${tables.pipeline}:gap SET gap = { id: rand::id(), reason: $reason, at: time::millis(time::now()) } RETURN NONE;
    UPSERT ${tables.pipeline}:backfill SET asked += 1, snapshots += 0 RETURN NONE;`;
}

export async function recordGap(store: Store, reason: GapReason): Promise<void> {
  await store.db.queryWithRetry(`BEGIN; ${buildGapStatements(store)} COMMIT;`, { reason });
}

export async function readGap({ db, tables }: Store): Promise<Gap | undefined> {
  return (await db.query<[Gap[]]>(`SELECT VALUE gap FROM ${tables.pipeline}:gap WHERE id`))[0][0];
}

/** A gap that was found since stays. */
export async function closeGap({ db, tables }: Store, { id }: Gap): Promise<void> {
  await db.queryWithRetry(`DELETE ${tables.pipeline}:gap WHERE gap.id = $gap`, { gap: id });
}
