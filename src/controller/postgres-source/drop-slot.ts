import { describeError } from '../../common/errors.js';
import { buildDropSql, dropCapture } from '../../postgres/capture-objects.js';
import { Postgres } from '../../postgres/connection.js';
import type { PostgresAccess } from '../../postgres/url.js';

/** Drops the slot, the publication and the signal table. It never rejects, and resolves to what is left. */
export async function dropSlot(access: PostgresAccess, slot: string): Promise<string[]> {
  const db = new Postgres(access);
  try {
    await dropCapture(db, slot);
    return [];
  } catch (error) {
    return [formatSlotLeft(slot, error)];
  } finally {
    db.close();
  }
}

export function formatSlotLeft(slot: string, error: unknown): string {
  return `the replication slot ${slot} is still there, and will fill the database's disk: ${describeError(error)} (to drop it by hand: ${buildDropSql(slot)})`;
}
