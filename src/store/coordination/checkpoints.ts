import { type Store, toPipelineRecordId } from '../client/tables.js';
import { buildGapStatements } from './change-gaps.js';
import { recordUnlistedChange } from './change-log.js';

/*
 * A store that goes back in time loses its latest writes. So each observer raises a number of its own after commits,
 * and remembers it outside the store: a replica in memory, and the operator in the status.
 */

interface Checkpoint {
  number: number;
  /** The store had a lower number than the observer. A gap is then on record. */
  wentBack: boolean;
}

/** `covers` is any text that changes after a commit. While it stays the same, so does the number. */
export async function advanceCheckpoint(
  store: Store,
  observer: string,
  known: number,
  covers: string,
): Promise<Checkpoint> {
  const results = await store.db.queryWithRetry(
    `BEGIN;
     LET $stored = (SELECT * FROM $id WHERE id)[0];
     LET $wentBack = ($stored.number ?? 0) < $known;
     LET $number = math::max([$stored.number ?? 0, $known]) + (IF $stored.covers = $covers { 0 } ELSE { 1 });
     IF $wentBack { ${buildGapStatements(store)} };
     IF $stored.number != $number OR $stored.checkedAt < time::now() - 1d {
       UPSERT $id SET number = $number, covers = $covers, checkedAt = time::now() RETURN NONE;
     };
     { number: $number, wentBack: $wentBack };
     COMMIT;`,
    { id: toPipelineRecordId(store, 'checkpoint', observer), known, covers, reason: 'StoreWentBack' },
  );
  const checkpoint = results.at(-2) as Checkpoint;
  // The writers' counts went back too, and may since have passed those that a replica remembers.
  if (checkpoint.wentBack) await recordUnlistedChange(store);
  return checkpoint;
}

/** Removes an observer's checkpoint, and those of observers that died without doing so. */
export async function removeCheckpoints(store: Store, observer: string): Promise<void> {
  await store.db.queryWithRetry(
    `DELETE ${store.tables.pipeline} WHERE id = $id OR (checkedAt AND checkedAt < time::now() - 30d)`,
    { id: toPipelineRecordId(store, 'checkpoint', observer) },
  );
}
