import type { BackfillProgress } from '../../api/status.js';
import type { Store } from '../client/tables.js';

/** The one job that snapshots, verifies and repairs. Whoever holds its lease writes `progress`. */
export interface Backfill {
  /** How often it was asked for. */
  asked: number;
  /** How often with a snapshot of the whole table. */
  snapshots: number;
  progress: BackfillProgress & {
    /** The value of `asked` that the last finished run served. */
    done: number;
    /** The value of `snapshots` that Debezium was last signalled for. */
    signalled: number;
  };
}

const LEASE = '20s';

type BackfillRow = Omit<Backfill, 'progress'> & Partial<Backfill>;

function toBackfill({
  asked,
  snapshots,
  progress = { state: 'Waiting', done: 0, signalled: 0 },
}: BackfillRow): Backfill {
  return { asked, snapshots, progress };
}

/** The progress of the latest request. */
export function toBackfillProgress({ asked, progress }: Backfill): BackfillProgress {
  const { state, percent, repaired, remaining, error } = progress;
  return state === 'Done' && asked > progress.done
    ? { state: 'Waiting' }
    : { state, percent, repaired, remaining, error };
}

export async function readBackfill({ db, tables }: Store): Promise<Backfill> {
  const [[row = { asked: 0, snapshots: 0 }]] = await db.query<[BackfillRow[]]>(
    `SELECT * FROM ${tables.pipeline}:backfill`,
  );
  return toBackfill(row);
}

export async function requestBackfill(
  { db, tables }: Store,
  { snapshot }: { snapshot: boolean },
): Promise<void> {
  await db.queryWithRetry(
    `UPSERT ${tables.pipeline}:backfill SET asked += 1, snapshots += $snapshots RETURN NONE`,
    { snapshots: Number(snapshot) },
  );
}

/** Takes or renews the lease, and records any progress. Undefined if another replica has it. */
export async function leaseBackfill(
  { db, tables }: Store,
  holder: string,
  progress?: Backfill['progress'],
): Promise<Backfill | undefined> {
  const [[row]] = await db.queryWithRetry<[BackfillRow[]]>(
    `UPDATE ${tables.pipeline}:backfill SET holder = $holder, heldAt = time::now() ${progress ? ', progress = $progress' : ''}
     WHERE holder = $holder OR heldAt IS NONE OR heldAt < time::now() - ${LEASE}`,
    { holder, progress },
  );
  return row && toBackfill(row);
}
