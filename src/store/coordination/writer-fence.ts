import { randomUUID } from 'node:crypto';
import { RecordId } from 'surrealdb';
import type { Store } from '../client/tables.js';
import { recordUnlistedChange } from './change-log.js';

/*
 * In SurrealDB a record that is only read protects nothing, so every commit also writes its writer's record.
 * A writer is opened before the pipeline's state is read, and a change of that state then revokes all writers.
 * So a commit that was planned on the old state either ended before the revocation, or fails.
 */

export async function openWriter({ db, tables }: Store): Promise<string> {
  const writer = randomUUID();
  await db.queryWithRetry('UPSERT $id SET commits = 0, usedAt = time::now() RETURN NONE', {
    id: new RecordId(tables.writer, writer),
  });
  return writer;
}

/** Revoking is always safe: a writer that is still in use is opened again. */
export async function revokeWriters({ db, tables }: Store, which: 'all' | 'abandoned'): Promise<void> {
  const condition = which === 'all' ? '' : 'WHERE usedAt < time::now() - 1d';
  const [writers] = await db.query<[RecordId[]]>(`SELECT VALUE id FROM ${tables.writer} ${condition}`);
  // Their change logs go with them.
  if (writers.length > 0) await recordUnlistedChange({ db, tables });
  // One at a time, since a single transaction would lose to whichever writer commits during it.
  for (const id of writers) await db.queryWithRetry('DELETE $id', { id });
}
