import { RecordId } from 'surrealdb';
import type { Store } from '../client/tables.js';

/**
 * `mark` gives the next generation its pending marks, `reshape` rewrites the documents, and `filters` their `filter`.
 * `retest` applies an edited condition, and `related` and `roots` edited relations. `touches` is only a lease.
 */
export type ScanName = 'mark' | 'reshape' | 'filters' | 'retest' | 'related' | 'roots' | 'touches';

/** The progress of a scan of all documents in id order, which one replica runs and any can resume. */
interface ScanCursor {
  /** What it is for: a generation's number, or the id of a reshape or a retest. A higher one starts it afresh. */
  job: number;
  /** The last id that is done. */
  after: string;
  /** The documents up to there that the scan concerns. */
  count: number;
  done: boolean;
}

const LEASE = '15s';

const createCursor = (job: number): ScanCursor => ({ job, after: '', count: 0, done: false });

export async function readScanCursor(
  { db, tables }: Store,
  name: ScanName,
  job: number,
): Promise<ScanCursor> {
  const [[cursor]] = await db.query<[ScanCursor[]]>('SELECT VALUE walk FROM $id WHERE id', {
    id: new RecordId(tables.pipeline, name),
  });
  return cursor?.job === job ? cursor : createCursor(job);
}

/**
 * Takes or renews the lease, and records any progress. Undefined if another replica has it, or a later job.
 * The lease only saves double work: every step of a scan can be repeated.
 */
export async function leaseScan(
  { db, tables }: Store,
  name: ScanName,
  job: number,
  holder: string,
  progress?: ScanCursor,
): Promise<ScanCursor | undefined> {
  const [, [cursor]] = await db.queryWithRetry<[unknown, ScanCursor[]]>(
    `INSERT IGNORE INTO ${tables.pipeline} { id: $name, walk: $start } RETURN NONE;
     UPDATE $id SET holder = $holder, heldAt = time::now(), walk = IF walk.job < $job { $start } ELSE { $progress ?? walk }
     WHERE walk.job < $job OR (walk.job = $job AND (holder = $holder OR heldAt IS NONE OR heldAt < time::now() - ${LEASE}))
     RETURN VALUE walk`,
    { id: new RecordId(tables.pipeline, name), name, start: createCursor(job), job, holder, progress },
  );
  return cursor;
}
