import { toRecordIds } from '../../src/store/client/tables.js';
import { readAttemptRecords } from '../../src/store/coordination/delivery-attempts.js';

/** How often each message was begun and never finished, by its digest. */
export async function readAttempts(store, digests: string[]) {
  const records = await readAttemptRecords(store, digests);
  return new Map([...records].map(([digest, { begun }]) => [digest, begun]));
}

export async function writeAttempts({ db, tables }, digests: string[], begun: number) {
  await db.queryWithRetry('UPSERT $ids SET begun = $begun RETURN NONE', {
    ids: toRecordIds(tables.attempt, digests),
    begun,
  });
}
