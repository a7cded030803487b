import type { RecordId } from 'surrealdb';
import { recordIds, type Store } from './tables.js';

/** How often each message was begun and never finished, by its digest. Absent means never. */
export async function readAttempts({ db, tables }: Store, digests: string[]): Promise<Map<string, number>> {
  const [rows] = await db.query<[{ id: RecordId<string, string>; begun: number }[]]>('SELECT * FROM $ids', {
    ids: recordIds(tables.attempt, digests),
  });
  return new Map(rows.map((row) => [row.id.id, row.begun]));
}

export async function writeAttempts({ db, tables }: Store, digests: string[], begun: number): Promise<void> {
  await db.retrying('UPSERT $ids SET begun = $begun RETURN NONE', {
    ids: recordIds(tables.attempt, digests),
    begun,
  });
}

export async function clearAttempts({ db, tables }: Store, digests: string[]): Promise<void> {
  await db.retrying('DELETE $ids', { ids: recordIds(tables.attempt, digests) });
}
