import type { RecordId } from 'surrealdb';
import { type Store, toRecordIds } from '../client/tables.js';

export interface Attempts {
  /** How often the message was begun and never finished. */
  begun: number;
  /** A heartbeat: it rises for as long as the process that began the attempt is alive. */
  pulses: number;
}

/** By the message's digest. Absent means none. */
export async function readAttemptRecords(
  { db, tables }: Store,
  digests: string[],
): Promise<Map<string, Attempts>> {
  const [rows] = await db.query<[{ id: RecordId<string, string>; begun: number; pulses?: number }[]]>(
    'SELECT * FROM $ids',
    { ids: toRecordIds(tables.attempt, digests) },
  );
  return new Map(rows.map(({ id, begun, pulses = 0 }) => [id.id, { begun, pulses }]));
}

/** Counts one more, up to `attempt`. So neither a repeat of this call nor a count that has since been cleared adds to it. */
export async function beginAttempt({ db, tables }: Store, digests: string[], attempt: number): Promise<void> {
  const ids = toRecordIds(tables.attempt, digests);
  // In the embedded engine's UPSERT, an expression does not see the stored value.
  await db.queryWithRetry(
    `BEGIN;
     INSERT IGNORE INTO ${tables.attempt} $fresh RETURN NONE;
     UPDATE $ids SET begun = math::min([begun + 1, $attempt]) RETURN NONE;
     COMMIT;`,
    { ids, fresh: ids.map((id) => ({ id, begun: 0 })), attempt },
  );
}

export async function heartbeatAttempts({ db, tables }: Store, digests: string[]): Promise<void> {
  await db.queryWithRetry('UPDATE $ids SET pulses += 1 RETURN NONE', {
    ids: toRecordIds(tables.attempt, digests),
  });
}

export async function clearAttempts({ db, tables }: Store, digests: string[]): Promise<void> {
  await db.queryWithRetry('DELETE $ids', { ids: toRecordIds(tables.attempt, digests) });
}
